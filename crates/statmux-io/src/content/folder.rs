//! Lists the files in a folder that may hold monitoring data.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Files with these extensions often lie beside monitoring data, as in MRTG's folder, and are skipped.
const NOT_DATA: [&str; 11] = ["png", "gif", "jpg", "svg", "html", "htm", "md", "old", "meta", "cfg", "pdf"];

/// The files that may hold data, by name, and then the other entries. Hidden files are in neither.
pub fn data_files_in(folder: &Path) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(Error::unreadable)?;
    paths.retain(|path| !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"."));
    paths.sort();
    let is_data = |path: &PathBuf| {
        let extension = path.extension().unwrap_or_default();
        !path.is_dir() && !NOT_DATA.iter().any(|other| extension.eq_ignore_ascii_case(other))
    };
    Ok(paths.into_iter().partition(is_data))
}
