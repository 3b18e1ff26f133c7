//! Finds the sheets of a file that hold a network's links or its subscribers.

use std::io::Read;
use std::path::Path;

use super::kind::TableKind;
use super::sheet::TableText;
use crate::content::tables_in;
use crate::error::{Error, Result, quoted};
use crate::trace::TraceOptions;

/// A file's sheets, each with its name. A file that is no workbook has one.
pub struct Workbook {
    file: String,
    sheets: Vec<(String, TableText)>,
}

impl Workbook {
    pub fn read(reader: impl Read, path: &Path, options: &TraceOptions) -> Result<Self> {
        let (file, all) = (path.display().to_string(), tables_in(reader, path, &options.interrupt)?);
        let has_several = all.len() > 1;
        let sheet = |(name, text): (String, String)| {
            let file = if has_several { format!("{file}, sheet {}", quoted(&name)) } else { file.clone() };
            let is_a_sheet = !name.is_empty();
            (name, TableText { file, text, is_a_sheet })
        };
        Ok(Self { sheets: all.into_iter().map(sheet).collect(), file })
    }

    pub fn has_sheet(&self, name: &str) -> bool {
        self.sheets.iter().any(|sheet| sheet.0 == name)
    }

    pub fn kind(&self) -> Option<TableKind> {
        self.sheets.iter().find_map(|sheet| TableKind::of_text(&sheet.1.text))
    }

    /// The sheets that hold this kind of table. If several may, it is an error unless `named` chooses among them. Only
    /// subscribers may come from more than one sheet.
    pub fn tables(mut self, kind: Option<TableKind>, named: &[String]) -> Result<Vec<TableText>> {
        let kind_of = |sheet: &(String, TableText)| TableKind::of_text(&sheet.1.text);
        let may_suit = |sheet: &(String, TableText)| kind.is_none() || kind_of(sheet).is_none_or(|it| Some(it) == kind);
        self.narrow(may_suit);
        let is_named = self.narrow(|sheet| named.contains(&sheet.0));
        if !is_named {
            self.narrow(|sheet| kind_of(sheet) == kind);
        }
        let names = Vec::from_iter(self.sheets.iter().map(|sheet| quoted(&sheet.0))).join(", ");
        let fault = match (self.sheets.len(), kind) {
            (0, _) => "the workbook is empty".into(),
            (1, _) => return Ok(self.into_tables()),
            (_, Some(TableKind::Subscribers)) if is_named => return Ok(self.into_tables()),
            (_, Some(TableKind::Subscribers)) => {
                format!(
                    "the sheets {names} may all hold subscribers; name those to take with --sheet, like --sheet A,B"
                )
            }
            _ => format!("the sheets {names} may all hold links; name one with --sheet"),
        };
        Err(Error::new(fault).in_file(&self.file, ""))
    }

    /// The one sheet that passes a test, if any does. `named` chooses among several.
    pub fn only(mut self, passes: impl Fn(&TableText) -> bool, named: &[String]) -> Result<Option<TableText>> {
        self.sheets.retain(|sheet| passes(&sheet.1));
        if self.sheets.is_empty() { Ok(None) } else { Ok(self.tables(None, named)?.pop()) }
    }

    /// Keeps to the sheets that pass a test, if any does, and says whether it did.
    fn narrow(&mut self, passes: impl Fn(&(String, TableText)) -> bool) -> bool {
        let has_any = self.sheets.iter().any(&passes);
        self.sheets.retain(|sheet| !has_any || passes(sheet));
        has_any
    }

    fn into_tables(self) -> Vec<TableText> {
        self.sheets.into_iter().map(|sheet| sheet.1).collect()
    }
}

impl TableKind {
    /// Recognises a file by its headings. Gives `None` for any other file.
    pub fn of_file(path: impl AsRef<Path>, options: &TraceOptions) -> Option<Self> {
        Workbook::read(options.open(path.as_ref()).ok()?, path.as_ref(), options).ok()?.kind()
    }
}
