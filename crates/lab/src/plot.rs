//! Line plots of shortfall, as SVG.

use std::fmt::Write;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [&str; 7] = ["#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#0072b2", "#d55e00", "#000000"];
const DASHES: [&str; 4] = ["none", "none", "none", "5 4"];
/// The edges of the plotting area.
const LEFT: f64 = 70.0;
const RIGHT: f64 = 620.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 350.0;

pub(crate) struct PlotSeries<'a> {
    pub(crate) name: &'a str,
    pub(crate) points: Vec<[f64; 2]>,
}

pub(crate) struct LinePlot<'a> {
    pub(crate) title: &'a str,
    pub(crate) x_label: &'a str,
    pub(crate) series: Vec<PlotSeries<'a>>,
}

impl LinePlot<'_> {
    pub(crate) fn to_svg(&self) -> String {
        let max = |axis: usize| {
            self.series.iter().flat_map(|series| &series.points).fold(0.0, |max, point| point[axis].max(max))
        };
        let x_ticks = ticks(max(0));
        let y_ticks = ticks(max(1));
        let x = |value: f64| LEFT + (RIGHT - LEFT) * value / x_ticks[x_ticks.len() - 1];
        let y = |value: f64| BOTTOM - (BOTTOM - TOP) * value / y_ticks[y_ticks.len() - 1];
        let centre = (LEFT + RIGHT) / 2.0;
        let middle = (TOP + BOTTOM) / 2.0;

        let mut svg = r#"<svg xmlns="http://www.w3.org/2000/svg" width="800" height="400" font-family="sans-serif" font-size="13">"#.to_owned();
        _ = writeln!(svg, "\n<rect width=\"800\" height=\"400\" fill=\"white\"/>");
        _ = writeln!(
            svg,
            r#"<text x="{centre}" y="24" text-anchor="middle" font-size="16">{}</text>"#,
            escaped(self.title)
        );
        _ = writeln!(svg, r#"<text x="{centre}" y="390" text-anchor="middle">{}</text>"#, escaped(self.x_label));
        _ = writeln!(
            svg,
            r#"<text transform="translate(18 {middle}) rotate(-90)" text-anchor="middle">levels too coarse</text>"#
        );
        for &tick in &x_ticks {
            _ = writeln!(svg, r##"<path d="M{:.1} {TOP}V{BOTTOM}" stroke="#ddd"/>"##, x(tick));
            _ = writeln!(svg, r#"<text x="{:.1}" y="368" text-anchor="middle">{}</text>"#, x(tick), tick as f32);
        }
        for &tick in &y_ticks {
            _ = writeln!(svg, r##"<path d="M{LEFT} {:.1}H{RIGHT}" stroke="#ddd"/>"##, y(tick));
            _ = writeln!(svg, r#"<text x="62" y="{:.1}" text-anchor="end">{}</text>"#, y(tick) + 4.0, tick as f32);
        }
        for (index, PlotSeries { name, points }) in self.series.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let key = TOP + 10.0 + 22.0 * index as f64;
            let stroke = format!(
                r#"fill="none" stroke="{colour}" stroke-width="1.8" stroke-dasharray="{}""#,
                DASHES[index % DASHES.len()]
            );
            let line: Vec<_> = points.iter().map(|point| format!("{:.1},{:.1}", x(point[0]), y(point[1]))).collect();
            _ = writeln!(svg, r#"<polyline points="{}" {stroke}/>"#, line.join(" "));
            for point in points.iter().filter(|_| points.len() <= 20) {
                _ = writeln!(
                    svg,
                    r#"<circle cx="{:.1}" cy="{:.1}" r="3.5" fill="{colour}"/>"#,
                    x(point[0]),
                    y(point[1])
                );
            }
            _ = writeln!(
                svg,
                r#"<path d="M634 {key}h22" {stroke}/><text x="662" y="{}">{}</text>"#,
                key + 4.0,
                escaped(name)
            );
        }
        svg + "</svg>\n"
    }
}

/// Round numbers from zero to at least `max`.
fn ticks(max: f64) -> Vec<f64> {
    let max = if max > 0.0 { max } else { 1.0 };
    let power = 10f64.powf((max / 7.0).log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|step| max / step <= 7.0).unwrap_or(10.0 * power);
    (0..=(max / step).ceil() as u32).map(|tick| f64::from(tick) * step).collect()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
