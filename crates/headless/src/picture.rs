use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use volpage::glam::Vec3;
use volpage::{Image, OutputFile};

use crate::failure::{unwritable, wrong_call};

/// A PNG that is about to be written. Making it first finds a bad path before the work is done.
pub struct PictureFile {
    path: PathBuf,
    output: OutputFile,
}

impl PictureFile {
    pub fn check_name(path: &Path) -> anyhow::Result<()> {
        if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("png")) {
            return Err(wrong_call(format_args!(
                "{}: pictures are PNGs, so the name must end in .png",
                path.display()
            )));
        }
        Ok(())
    }

    pub fn create(path: &Path) -> anyhow::Result<Self> {
        Self::check_name(path)?;
        Ok(Self { path: path.to_owned(), output: OutputFile::create(path).map_err(|error| unwritable(path, &error))? })
    }

    pub fn write(self, image: &Image, background: Vec3) -> anyhow::Result<()> {
        let encode = || -> io::Result<()> {
            let mut file = BufWriter::new(self.output.file());
            let mut encoder = png::Encoder::new(&mut file, image.size().x, image.size().y);
            encoder.set_color(png::ColorType::Rgb);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&image.to_rgb8(background))?;
            writer.finish()?;
            file.flush()
        };
        encode().and_then(|()| self.output.commit()).map_err(|error| unwritable(&self.path, &error))
    }
}

/// `OUT.png` becomes `OUT_0007.png`.
pub fn numbered(path: &Path, number: u32) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_{number:04}.png"));
    path.with_file_name(name)
}
