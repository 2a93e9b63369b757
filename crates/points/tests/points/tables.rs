//! CSV, TSV and XYZ as people and spreadsheets save them.

use volpage_points::{PointsError, TreeOptions};

use crate::common::{assert_refused, open, open_with, rows};

const PLAIN: &str = "x,y,z,value\n1.5,2,3,10\n4,-5.25,6,20\n7,8,9,0.5\n";
const POINTS: [[f64; 4]; 3] = [[1.5, 2.0, 3.0, 10.0], [4.0, -5.25, 6.0, 20.0], [7.0, 8.0, 9.0, 0.5]];

fn body() -> &'static str {
    PLAIN.split_once('\n').unwrap().1
}

#[track_caller]
fn assert_reads(bytes: impl AsRef<[u8]>, points: &[[f64; 4]], skipped: u64) {
    let got = open(&bytes).map(|tree| (rows(&tree), tree.skipped())).map_err(|error| error.to_string());
    assert_eq!(got, Ok((points.to_vec(), skipped)), "{:.200?}", String::from_utf8_lossy(bytes.as_ref()));
}

#[track_caller]
fn assert_plain(bytes: impl AsRef<[u8]>) {
    assert_reads(bytes, &POINTS, 0);
}

#[test]
fn any_delimiter_and_line_end_with_or_without_a_header() {
    for delimiter in [",", ", ", " , ", "\t", ";", "|", " ", "   ", " \t "] {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            for text in [PLAIN, body(), PLAIN.trim_end()] {
                assert_plain(text.replace(',', delimiter).replace('\n', end));
            }
        }
    }
    assert_plain(PLAIN.replace('\n', ",,\n"));
    assert_plain("  1.5\t2 3  10 \n\t4 -5.25\t6 20\n 7 8 9 0.5\n\x1a");
}

#[test]
fn byte_order_marks_utf_16_and_legacy_code_pages() {
    let text = format!("{}\n{PLAIN}", "Messung é 🌍 ".repeat(400));
    assert_plain(format!("\u{feff}{PLAIN}"));
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        for text in [format!("\u{feff}{text}"), format!("\u{feff}{}", PLAIN.replace(',', "\t")), PLAIN.to_owned()] {
            assert_plain(text.encode_utf16().flat_map(unit).collect::<Vec<_>>());
        }
    }
    let latin = open([b"x,y,z,Temp\xe9rature\n", body().as_bytes()].concat()).unwrap();
    assert_eq!(latin.columns().unwrap()[3], "Température");
}

#[test]
fn quotes_hold_delimiters_quotes_and_line_breaks() {
    assert_plain(PLAIN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\", \""))).collect::<String>());
    assert_plain(
        "place,x,y,z,value\n\"a, \"\"b\"\"\",1.5,2,3,10\n\"c\n\n# 1,2,3,4,5\",4,-5.25,6,20\n5\" pipe,7,8,9,0.5",
    );
}

#[test]
fn decimal_commas() {
    for delimiter in [";", "\t", " "] {
        for text in [PLAIN, body()] {
            assert_plain(text.replace(',', delimiter).replace('.', ","));
        }
    }
    assert_plain("x,y,z,value\n\"1,5\",2,3,10\n4,\"-5,25\",6,20\n7,8,9,\"0,5\"\n");
    assert_reads("x;y;z;v\n1,125;2;3;4\n", &[[1.125, 2.0, 3.0, 4.0]], 0);
}

#[test]
fn decimal_commas_between_spaces_are_not_delimiters_between_thousands() {
    assert_reads("100,5 200,25 300,75\n", &[[100.5, 200.25, 300.75, 300.75]], 0);
}

#[test]
fn numbers_in_other_spellings() {
    assert_reads("x y z v\n+1.5E+1 \u{2212}2 .5 1.0D2\n", &[[15.0, -2.0, 0.5, 100.0]], 0);
    assert_reads("x;y;z;v\n1.234,5;1\u{a0}000;2'000;1 000 000\n", &[[1234.5, 1000.0, 2000.0, 1e6]], 0);
    assert_reads("x,y,z,v\n\"1,234.5\",\"1,000,000\",0,1\n", &[[1234.5, 1e6, 0.0, 1.0]], 0);
}

#[test]
fn titles_comments_units_and_blank_rows() {
    for title in ["Survey 7\n", "sep=,\n", "\"Probes, 1, 2, 3\",,,\n,,,\n\n", "# a \"note\n// more\n", "Run,1,2,3\n"] {
        assert_plain(format!("{title}{PLAIN}"));
    }
    assert_plain(format!("3\n{}", body().replace(',', " ")));
    assert_plain(PLAIN.replace("value\n", "value\nm,m,m,K\n"));
    assert_plain(PLAIN.replace("value\n", "value\n1/m,1/m,1/m,10^3 K\n"));
    assert_refused(PLAIN.replace("value\n", "value\n1.5 m,-2 m,3 m,7 K\n"), "line 2: column");
    assert_plain(PLAIN.replace('\n', "\n\n,,,\n  \n# 1,2,3,4\n"));
    assert_plain(PLAIN.replace("20\n", "20\n\u{feff}x,y,z,value\n"));
    assert_plain("name,x,y,z,v\n#1,1.5,2,3,10\nb,4,-5.25,6,20\n#3,7,8,9,0.5\n");
}

#[test]
fn columns_are_found_by_name_in_any_case_and_order() {
    for header in [
        "X,Y,Z,VALUE",
        "x (m),y [m],z (m),Temperature (K)",
        "Pos_X,Pos_Y,Pos_Z,mass",
        "Points:0,Points:1,Points:2,p",
        "Longitude,Latitude,Depth,Mag",
        "//X,Y,Z,Intensity",
        "# x,y,z,t",
    ] {
        assert_plain(format!("{header}\n{}", body()));
    }
    assert_plain("ID,heat,Z,kind,Y,X\n1,10,3,a,2,1.5\n2,20,6,b,-5.25,4\n3,0.5,9,c,8,7\n");
    assert_plain(",x,y,z,depth\n0,1.5,2,3,10\n1,4,-5.25,6,20\n2,7,8,9,0.5\n");
    assert_reads("x,y,z,kind\n1,2,3,oak\n", &[[1.0, 2.0, 3.0, 3.0]], 0);
}

#[test]
fn a_header_with_another_delimiter_than_its_rows_still_names_them() {
    for text in ["# heat x y z\n4,1,2,3\n", "heat x y z\n4\t1\t2\t3\n", "# heat,x,y,z\n4 1 2 3\n"] {
        assert_reads(text, &[[1.0, 2.0, 3.0, 4.0]], 0);
    }
}

#[test]
fn a_column_of_values_may_start_with_a_long_gap() {
    assert_reads(format!("x,y,z,heat\n{}1,2,3,4\n", "0,0,0,\n".repeat(1500)), &[[1.0, 2.0, 3.0, 4.0]], 1500);
    assert_reads("x,y,z,heat,notes\n1,2,3,4,\n", &[[1.0, 2.0, 3.0, 4.0]], 0);
}

#[test]
fn columns_are_chosen_by_name_or_index() {
    let choose = |text: &str, columns| open_with(text, &TreeOptions::default().with_columns(columns));
    let text = "Title\na,B,b,Heat (K),d\n1,2,3,4,5\n";
    assert_eq!(rows(&choose(text, ["D", "b", "B", "heat"]).unwrap()), [[5.0, 3.0, 2.0, 4.0]]);
    assert_eq!(rows(&choose(text, ["4", "3", "a", "0"]).unwrap()), [[5.0, 4.0, 1.0, 1.0]]);
    assert_eq!(rows(&choose("1 2 3 4 5\n", ["1", "2", "3", "4"]).unwrap()), [[2.0, 3.0, 4.0, 5.0]]);
    for wrong in ["e", "5"] {
        let error = choose(text, ["a", "b", "d", wrong]).unwrap_err();
        let cause = format!("line 2: no column is \"{wrong}\": there are \"a\" (0), ");
        assert!(matches!(error, PointsError::Columns { .. }) && error.to_string().contains(&cause), "{error}");
    }
}

#[test]
fn rows_with_an_empty_or_non_finite_field_are_skipped_and_counted() {
    for gap in ["", " ", "\"\"", "NaN", "-inf", "Infinity", "NA", "#N/A", "#DIV/0!", "null", "-nan(ind)", "1.#INF"] {
        assert_reads(format!("x,y,z,value\n{gap},1,1,1\n{}1,1,1,{gap}\n", body()), &POINTS, 2);
        assert_reads(format!("1,{gap},{gap},1\n{}", body()), &POINTS, 1);
    }
    assert_reads("x,y,z,value,other\n1,2,3,4,\n", &[[1.0, 2.0, 3.0, 4.0]], 0);
}

#[test]
fn what_is_ambiguous_gets_its_line_and_cause() {
    for (text, cause) in [
        ("x,y,z,v\n1,2,3,4\n\n1,2,abc,4\n", "line 4: column \"z\": \"abc\" is not a number"),
        ("x,y,z,v\r\n1,2,3,4\r\n1,2,3\r\n", "line 3: the row has 3 fields, but the header has 4"),
        ("x,y,z,v\n1,5,2,5,3,5,4,5\n", "line 2: the row has 8 fields, but the header has 4"),
        ("1 2 3 4\n1 2 3 4\n1 2 3\n", "line 3: the row has 3 fields, but other rows have 4"),
        ("n,x,y,z\n\"a\nb\",1,2,3\nc,1,2,?!\n", "line 4: column \"z\""),
        ("x;y;z;v\n1,5;2;3;4\n1.5;2;3;4\n", "line 3: column \"x\": \"1.5\" is ambiguous after \"1,5\" on line 2"),
        ("x\ty\tz\tv\n1\t2\t3\t4\n1,234\t2\t3\t4\n", "line 3: \"1,234\" is ambiguous"),
        ("x,y,z,v\n1,2,3,4\n1,2,3,\"4\n1,2,3,4\n", "line 3: a quote is never closed"),
        ("Title\nx,y,z,a,b\n1,2,3,4,5\n", "line 2: more than one column could be the value: \"a\" (3), \"b\" (4)"),
        ("x,X,y,z\n1,2,3,4\n", "line 1: more than one column could be x"),
        ("a,b,c,d\n1,2,3,4\n", "line 1: no column is x"),
        ("x,y,value\n1,2,3\n", "line 1: no column is z"),
        ("1 2 3 4 5\n", "line 1: with no header, more than one column could be the value"),
        ("x,y,z,v\n1,2,3,1e39\n", "line 2: the value 1e39 is too large"),
        ("x,y,z,v\n1e31,2,3,4\n", "line 2: the position"),
        ("x,y,z,v\n1e999,2,3,4\n", "line 2: column \"x\": \"1e999\" is too large"),
    ] {
        assert_refused(text, cause);
    }
}

#[test]
fn a_mark_between_thousands_is_not_also_the_decimal_mark() {
    assert_refused("x;y;z;v\n1.234.567;2;3;4\n987.654;2;3;4\n", "line 3: column \"x\": \"987.654\" is ambiguous");
    assert_refused("x;y;z;v\n987,654;2;3;4\n1,234,567;2;3;4\n", "line 3: column \"x\": \"1,234,567\" is ambiguous");
}

#[test]
fn a_caption_before_the_names_in_a_comment_is_no_column() {
    for text in ["# Columns: heat x y z\n4 1 2 3\n", "#column names:\theat,x,y,z\n4,1,2,3\n"] {
        assert_reads(text, &[[1.0, 2.0, 3.0, 4.0]], 0);
    }
}

#[test]
fn a_label_that_looks_like_a_caption_keeps_its_point() {
    assert_plain("#a: 1.5 2 3 10\nb 4 -5.25 6 20\nc 7 8 9 0.5\n");
}

#[test]
fn a_row_of_totals_is_not_taken_for_a_point() {
    let table = |names: [&str; 3]| -> String {
        names.iter().zip(body().lines()).map(|(name, row)| format!("{name},{row}\n")).collect()
    };
    assert_refused(table(["a", "b", "TOTAL"]), "line 3: the row seems to sum up the others");
    assert_refused(table(["a", "Sum:", "Average"]), "line 2: the row seems to sum up the others");
    assert_refused(table(["a", "Total", "Max"]), "line 2: the row seems to sum up the others");
    assert_plain(table(["a", "mean", "b"]));
    assert_plain(table(["mean", "a", "mean"]));
    assert_reads(table(["a", "b", "c"]) + "Total,,,,30.5\n", &POINTS, 1);
}

#[test]
fn a_quote_that_swallows_every_row_is_named() {
    assert_refused("n,x,y,z\n\"a,1,2,3\nb,1,2,3\n", "line 2: a quote is never closed");
}

#[test]
fn a_file_with_no_points_says_why() {
    assert_refused("", "the file is empty");
    assert_refused("x,y,z,value\n", "no row up to line 1 has three numbers");
    assert_refused("x,y,z,value\n1,2,3,\n", "no points, and 1 rows were skipped");
    assert_refused(b"PK\x03\x04\x14\0\0\0", "it is not text");
    assert_refused("1".repeat(2 << 20), "line 1: the line has no end");
}
