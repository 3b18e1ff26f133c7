//! Keys and values, each with its line, from a TOML table or from command-line flags.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result, quoted, suggestion};
use crate::options::flag;
use crate::text::line_of;
use crate::units::spelling;

#[derive(Debug, Clone)]
enum Value {
    /// A string or a number, as written.
    Text(String),
    List(Vec<Field>),
    Table(Vec<Field>),
    Other(&'static str),
}

#[derive(Debug, Clone)]
pub struct Field {
    key: String,
    /// The name that messages use for the field.
    pub label: String,
    pub line: Option<usize>,
    value: Value,
}

impl Field {
    pub fn from_toml(text: &str) -> Result<Self> {
        let table = DeTable::parse(text).map_err(|cause| {
            let line = cause.span().map(|span| line_of(text, span.start));
            let written = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or("");
            let value = written.split_once('=').map_or("", |(_, value)| value.split('#').next().unwrap_or("").trim());
            let hint = match value.chars().next() {
                Some('“' | '”' | '„' | '‘') => "; use straight quotation marks".to_string(),
                Some('0'..='9' | '.') if value.contains(',') => {
                    "; write numbers with a decimal point and no commas".into()
                }
                Some(c) if c.is_alphanumeric() && spelling::number(value).is_none() => {
                    format!("; put it in quotes: {}", quoted(value))
                }
                _ => String::new(),
            };
            let error = Error::new(format!("this is not valid TOML: {}{hint}", cause.message()));
            line.map_or(error.clone(), |line| error.on_line(line))
        })?;
        let starts: Vec<usize> = text.match_indices('\n').map(|(i, _)| i).collect();
        let fields = Self::entries(table.get_ref(), &starts);
        Ok(Self { key: String::new(), label: "the scenario".into(), line: None, value: Value::Table(fields) })
    }

    fn entries(table: &DeTable, line_ends: &[usize]) -> Vec<Self> {
        table.iter().map(|(key, value)| Self::converted(key.get_ref(), value, line_ends)).collect()
    }

    fn converted(key: &str, spanned: &Spanned<DeValue>, line_ends: &[usize]) -> Self {
        let value = match spanned.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Float(number) => Value::Text(number.as_str().to_string()),
            DeValue::Integer(number) => match i128::from_str_radix(number.as_str(), number.radix()) {
                Ok(number) => Value::Text(number.to_string()),
                Err(_) => Value::Other("number that is too large"),
            },
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| Self::converted(key, item, line_ends)).collect())
            }
            DeValue::Table(table) => Value::Table(Self::entries(table, line_ends)),
            other => Value::Other(other.type_str()),
        };
        let line = 1 + line_ends.partition_point(|&end| end < spanned.span().start);
        Self { key: key.to_string(), label: key.to_string(), line: Some(line), value }
    }

    /// Builds a table from keys and values, which messages name as flags.
    pub fn from_flags(flags: &[(&str, &str)]) -> Self {
        Self::labelled(flags, flag)
    }

    /// Builds a table from keys and values, which messages name by `label`.
    pub fn labelled(flags: &[(&str, &str)], label: impl Fn(&str) -> String) -> Self {
        let field = |&(key, text): &(&str, &str)| Self {
            key: key.to_string(),
            label: label(key),
            line: None,
            value: Value::Text(text.to_string()),
        };
        Self {
            key: String::new(),
            label: "the class".into(),
            line: None,
            value: Value::Table(flags.iter().map(field).collect()),
        }
    }

    pub fn locate(&self, error: Error) -> Error {
        match self.line {
            Some(line) => error.on_line(line),
            None => error,
        }
    }

    pub fn fault(&self, message: impl Into<String>) -> Error {
        self.locate(Error::new(message))
    }

    /// Locates an error from the model at the field that it names, or else at this one.
    pub fn blame(&self, error: &statmux::Error) -> Error {
        let Some(name) = error.field() else { return self.fault(error.to_string()) };
        let field = self.get(name).unwrap_or(self);
        let is_table = matches!(field.value, Value::Table(_));
        let message = if is_table { error.to_string() } else { error.to_string().replacen(name, &field.label, 1) };
        error.row().and_then(|row| field.list().ok()?.get(row)).unwrap_or(field).fault(message)
    }

    fn wrong_type(&self, wanted: &str) -> Error {
        let found = match &self.value {
            Value::Text(_) => "single value",
            Value::List(_) => "list",
            Value::Table(_) => "table",
            Value::Other(name) => name,
        };
        self.fault(format!("{} must be {wanted}, not a {found}", self.label))
    }

    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.wrong_type("a number or a string")),
        }
    }

    /// Parses a number with no unit, which may be a fraction or a percentage.
    pub fn number(&self) -> Result<f64> {
        let text = self.text()?;
        spelling::share(text).ok_or_else(|| {
            self.fault(format!("{} is {}; it must be a finite number with no unit", self.label, quoted(text)))
        })
    }

    pub fn count(&self) -> Result<u64> {
        match self.number()? {
            count if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
            count => {
                Err(self.fault(format!("{} must be a whole number and cannot be negative, but is {count}", self.label)))
            }
        }
    }

    pub fn list(&self) -> Result<&[Self]> {
        match &self.value {
            Value::List(items) => Ok(items),
            _ => Err(self.wrong_type("a list, in square brackets")),
        }
    }

    pub fn each<T>(&self, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.list()?.iter().map(read).collect()
    }

    /// Checks that this is a table with no keys but these.
    pub fn allow(&self, keys: &[&str]) -> Result<()> {
        let Value::Table(fields) = &self.value else { return Err(self.wrong_type("a table")) };
        match fields.iter().find(|field| !keys.contains(&field.key.as_str())) {
            Some(field) => {
                Err(field.fault(format!("unknown key {}; {}", quoted(&field.key), suggestion(&field.key, keys))))
            }
            None => Ok(()),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Table(fields) = &self.value else { return None };
        fields.iter().find(|field| field.key == key)
    }

    /// A copy of this table that lacks some keys.
    pub fn without(&self, keys: &[&str]) -> Self {
        let mut copy = self.clone();
        if let Value::Table(fields) = &mut copy.value {
            fields.retain(|field| !keys.contains(&field.key.as_str()));
        }
        copy
    }

    /// Returns the name that messages use for a key of this table, whether or not it is present.
    pub fn name_of(&self, key: &str) -> String {
        if self.line.is_some() { key.to_string() } else { flag(key) }
    }

    pub fn require(&self, key: &'static str) -> Result<&Self> {
        Ok(self.one_of(&[key])?.1)
    }

    /// Returns the key that is present, and fails unless exactly one of them is.
    pub fn one_of(&self, keys: &[&'static str]) -> Result<(&'static str, &Self)> {
        let mut present = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (present.next(), present.next()) {
            (Some(only), None) => Ok(only),
            (Some((_, first)), Some((_, second))) => {
                Err(second.fault(format!("{} and {} are alternatives; keep one", first.label, second.label)))
            }
            (None, _) => {
                let names: Vec<String> = keys.iter().map(|key| self.name_of(key)).collect();
                Err(self.fault(format!("{} needs {}", self.label, names.join(" or "))))
            }
        }
    }
}
