//! Finds what each column of a table holds, from the operator's own headings.

use statmux::{Cause, Warning};

use super::rates::unit_in_heading;
use super::sheet::{Sheet, TableText};
use crate::error::{Error, Result, quoted, suggestion};
use crate::trace::words;

/// What a column can hold.
pub struct Role {
    /// Its name in `--columns`, and that of its twin for the direction up if it is a rate.
    pub keys: &'static [&'static str],
    /// The words that show it in a heading, the surest first.
    words: &'static str,
    /// The words that rule it out.
    unless: &'static str,
}

const fn role(keys: &'static [&'static str], words: &'static str, unless: &'static str) -> Role {
    Role { keys, words, unless }
}

/// This stands among a heading's words if it has the unit of a rate.
const UNIT: &str = "bit/s";

/// This is added to a heading's words if the heading has the unit of a volume or a frequency, or is about a day or a
/// month. Such a column holds no rate of the busy hour.
const NO_RATE: &str = "no-rate";

/// A heading takes the first role that it fits.
pub const OF_LINKS: &[Role] = &[
    role(&["growth"], "growth cagr", ""),
    role(&["backup"], "backup failover standby protection alternate", "bit/s capacity bandwidth speed"),
    role(&["members"], "members lag bundle", "bit/s capacity bandwidth speed"),
    role(
        &["measured", "measured_up"],
        "measured busy monitoring file usage traffic load utilisation utilization peak p95 95th",
        "capacity no-rate",
    ),
    role(&["capacity", "capacity_up"], "capacity bandwidth speed rate bw download upload bit/s", "cost price no-rate"),
    role(&["parent"], "parent upstream uplink fed feeder via from", ""),
    role(&["name"], "name link node ap sector site tower segment to id", "type"),
];

pub const OF_SUBSCRIBERS: &[Role] = &[
    role(&["status"], "status active enabled", "bit/s date since count subscribers customers users plan"),
    role(&["mean_on"], "burst", "bit/s limit threshold"),
    role(&["mean", "mean_up"], "mean average avg busy", "price revenue bill no-rate"),
    role(
        &["plan", "plan_up"],
        "bit/s download upload speed bandwidth plan tariff package tier rate down up product service",
        "min minimum cir guaranteed usage used price cost fee id date status address burst measured peak no-rate",
    ),
    role(&["count"], "count quantity qty subscribers customers subs accounts homes users", "id name device devices"),
    role(&["link"], "link node parent ap sector access pon port olt site tower cabinet", "type"),
];

/// The key that a heading fits, with its rank among that role's words.
fn fit(heading: &str, all: &[String], roles: &[Role]) -> Option<(&'static str, usize)> {
    let mut own = words(heading);
    own.extend(unit_in_heading(heading).map(|_| UNIT.to_string()));
    let is_an_amount = !own.iter().any(|it| it == UNIT) && ["GB", "TB", "Hz"].iter().any(|unit| heading.contains(unit));
    let is_long = own.iter().any(|word| ["day", "daily", "month", "monthly", "mo"].contains(&word.as_str()));
    own.extend((is_an_amount || is_long).then(|| NO_RATE.to_string()));
    let has = |word: &str| own.iter().any(|own| own == word);
    // An "uplink" is a site's way to the root, unless another column is its "downlink".
    let has_a_twin = || all.iter().any(|other| words(other).iter().any(|word| word.starts_with("down")));
    let is_up = ["up", "upload", "ul"].into_iter().any(has) || (has("uplink") || has("upstream")) && has_a_twin();
    let is_up = is_up && !["down", "download", "dl"].into_iter().any(has);
    roles.iter().filter(|role| !role.unless.split(' ').any(has)).find_map(|role| {
        let key = role.keys.get(usize::from(is_up)).unwrap_or(&role.keys[0]);
        Some((*key, role.words.split(' ').position(has)?))
    })
}

/// The headings that the user has named for some roles.
#[derive(Default)]
pub struct Chosen(Vec<(&'static str, String)>);

impl Chosen {
    /// Reads items like `plan=Tariff`.
    pub fn parse(items: &[String]) -> Result<Self> {
        let keys = Vec::from_iter(OF_LINKS.iter().chain(OF_SUBSCRIBERS).flat_map(|role| role.keys).copied());
        let of_item = |item: &String| {
            let (key, heading) = item.split_once('=').unwrap_or((item, ""));
            match keys.iter().find(|known| **known == key.trim()) {
                Some(key) if !heading.trim().is_empty() => Ok((*key, heading.trim().to_string())),
                Some(_) => Err(Error::new("--columns takes ROLE=HEADING, like link=Sector,plan=Tariff")),
                None => Err(Error::new(format!("--columns has no role {}; {}", quoted(key), suggestion(key, &keys)))),
            }
        };
        items.iter().map(of_item).collect::<Result<_>>().map(Self)
    }

    fn among<'a>(&'a self, roles: &'a [Role]) -> impl Iterator<Item = &'a (&'static str, String)> {
        self.0.iter().filter(|(key, _)| roles.iter().any(|role| role.keys.contains(key)))
    }
}

/// A sheet, with the columns that may hold each role.
pub struct Columns<'a> {
    pub sheet: Sheet<'a>,
    /// Each column's key and rank, the lowest the best.
    fits: Vec<Option<(&'static str, usize)>>,
    taken: Vec<(&'static str, usize)>,
}

fn fits_of(headings: &[String], roles: &[Role], chosen: &Chosen) -> Vec<Option<(&'static str, usize)>> {
    let of_heading =
        |heading: &String| match chosen.among(roles).find(|it| it.1.to_lowercase() == heading.to_lowercase()) {
            Some((key, _)) => Some((*key, 0)),
            None => fit(heading, headings, roles).filter(|(key, _)| chosen.among(roles).all(|it| it.0 != *key)),
        };
    headings.iter().map(of_heading).collect()
}

impl<'a> Columns<'a> {
    /// Finds the row of headings, which must have a column for `needed`.
    pub fn find(source: &'a TableText, roles: &[Role], needed: &str, chosen: &Chosen) -> Result<Self> {
        let score = |headings: &[String]| {
            let mut keys = Vec::from_iter(fits_of(headings, roles, chosen).into_iter().flatten().map(|it| it.0));
            keys.sort_unstable();
            keys.dedup();
            if keys.contains(&needed) { keys.len() } else { 0 }
        };
        let advice =
            format!("no row of headings has a column for the {needed}; name it with --columns {needed}=HEADING");
        let sheet = Sheet::find(source, score)?.ok_or_else(|| source.fault(advice))?;
        let fits = fits_of(&sheet.headings, roles, chosen);
        match chosen.among(roles).find(|(key, _)| fits.iter().flatten().all(|fit| fit.0 != *key)) {
            Some((_, heading)) => Err(source.fault(format!("it has no column {}", quoted(heading)))),
            None => Ok(Self { sheet, fits, taken: Vec::new() }),
        }
    }

    /// The columns whose headings fit a role.
    pub fn candidates(&self, key: &str) -> Vec<usize> {
        (0..self.fits.len()).filter(|&column| self.fits[column].is_some_and(|fit| fit.0 == key)).collect()
    }

    /// The columns that no role has taken so far.
    pub fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.fits.len()).filter(|&column| self.taken.iter().all(|taken| taken.1 != column))
    }

    pub fn assign(&mut self, key: &'static str, column: Option<usize>) -> Option<usize> {
        column.inspect(|&column| self.taken.push((key, column)))
    }

    /// Takes the column that fits a role best. Two that fit equally well are an error.
    pub fn take(&mut self, key: &'static str) -> Result<Option<usize>> {
        let mut columns = self.candidates(key);
        columns.retain(|&column| self.sheet.cells(column).next().is_some());
        columns.sort_by_key(|&column| self.fits[column]);
        match columns[..] {
            [one, other, ..] if self.fits[one] == self.fits[other] => {
                let [one, other] = [one, other].map(|column| quoted(&self.sheet.headings[column]));
                let advice = format!("choose with --columns {key}=HEADING");
                Err(self.sheet.source.fault(format!("both {one} and {other} may hold the {key}; {advice}")))
            }
            _ => Ok(self.assign(key, columns.first().copied())),
        }
    }

    /// Says which column was taken for what.
    pub fn note(&self) -> Warning {
        let heading = |column: usize| quoted(&self.sheet.headings[column]);
        let taken = Vec::from_iter(self.taken.iter().map(|&(key, column)| format!("{key} from {}", heading(column))));
        let others = Vec::from_iter(self.free().filter(|&it| !self.sheet.headings[it].is_empty()).map(heading));
        let rest = if others.is_empty() { String::new() } else { format!("; passed over {}", others.join(", ")) };
        Warning::of(Cause::HowRead, format!("{}: took {}{rest}", self.sheet.file(), taken.join(", ")))
    }
}
