//! The file formats, and the one way in that they share.

mod native;
mod ntrt;
mod points;
mod steiner;
#[cfg(test)]
mod tests;
mod text;
pub(crate) mod value;
mod words;
pub(crate) mod writer;

pub(crate) use native::check_version;
pub(crate) use text::{decode, read_file};

use super::settings::choice;
use super::{Draft, Settings};
use crate::error::{Error, Result};
use std::path::Path;

choice!(Format { Toml = "toml", Json = "json", Ntrt = "ntrt", Stp = "stp", Gr = "gr", Points = "points" });

impl Format {
    fn detect(file_name: &str, text: &str) -> Result<Self> {
        let extension = Path::new(file_name).extension().unwrap_or_default().to_string_lossy();
        if let Ok(format) = Self::parse(&extension) {
            return Ok(format);
        }
        match text.trim_start().chars().next() {
            Some('{') => Ok(Self::Json),
            _ if text.contains("SECTION Graph") => Ok(Self::Stp),
            _ if text
                .lines()
                .find(|line| !line.trim().is_empty())
                .is_some_and(|line| line.trim().parse::<u32>().is_ok()) =>
            {
                Ok(Self::Points)
            }
            _ if text.contains('=') => Ok(Self::Toml),
            _ => Err(Error::input("cannot tell the format from the file's name or contents")
                .help(format!("pass `--format` with one of {}", Self::WORDS.join(", ")))),
        }
    }
}

pub(crate) fn parse(file_name: &str, contents: &[u8], settings: &Settings) -> Result<Draft> {
    let (text, assumption) = decode(contents)?;
    if text.trim().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    let mut draft = Draft::new(&Path::new(file_name).file_stem().unwrap_or_default().to_string_lossy());
    assumption.into_iter().for_each(|note| draft.note(note));
    match settings.format.map_or_else(|| Format::detect(file_name, &text), Ok)? {
        Format::Toml => native::read(&value::from_toml(&text)?, &mut draft)?,
        Format::Json => native::read(&value::from_json(&text)?, &mut draft)?,
        Format::Stp | Format::Gr => steiner::read(&text, &mut draft)?,
        Format::Points => points::read(&text, settings.case, &mut draft)?,
        Format::Ntrt => ntrt::read(&text, &mut draft)?,
    }
    Ok(draft)
}
