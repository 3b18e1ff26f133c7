//! Takes the links' busy-hour rates and their growth from monitoring files.

use std::path::{Path, PathBuf};

use statmux::{Cause, Metric, Multiplexer, Question, Warning};

use super::links::Links;
use crate::content::data_files_in;
use crate::error::{Error, Result, quoted};
use crate::fetched::Fetched;
use crate::scenario::Scenario;
use crate::trace::TraceOptions;
use crate::units::spelling::YEAR;

/// Data that end more than two weeks before the newest link's get a warning.
const STALE_AFTER: f64 = 14.0 * 86_400.0;
/// A warning names this many files.
const NAMED: usize = 3;

/// What the history of one direction shows.
struct BusyHour {
    /// The trend of each week's busy hour, at the end of the data.
    rate: f64,
    growth: Option<f64>,
    end: Option<f64>,
}

fn busy_hour(link: &Multiplexer, warnings: &mut Vec<Warning>) -> statmux::Result<Option<BusyHour>> {
    let outcome = link.answer(&Question::forecast())?;
    let now = outcome.answers.iter().find(|row| row.metric == Metric::BusyHourAhead && row.time == Some(0.0));
    let growth = outcome.get(Metric::Growth).map(|row| row.value);
    let found =
        now.or(outcome.get(Metric::BusyHourRate)).map(|row| BusyHour { rate: row.value, growth, end: row.date });
    warnings.extend(outcome.warnings);
    Ok(found)
}

/// Reads one file's directions, the busier first.
fn read(path: &Path, options: &TraceOptions) -> Result<(Vec<BusyHour>, Vec<Warning>)> {
    let Scenario { multiplexer, units, mut warnings, .. } = Scenario::open(path, &options.for_a_forecast())?;
    let in_file = |error: Error| error.in_file(&path.display().to_string(), "");
    if units.label((1, -1)).as_deref() != Some("bit/s") {
        return Err(in_file(Error::new("monitoring data must be in bits or bytes; give their --unit")));
    }
    let mut of_each = || {
        let links = multiplexer.each_direction()?.map_or(vec![multiplexer.clone()], |both| both.map(|it| it.1).into());
        links.iter().filter_map(|link| busy_hour(link, &mut warnings).transpose()).collect::<statmux::Result<Vec<_>>>()
    };
    let mut directions = of_each().map_err(|error| in_file(Error::from_model(error)))?;
    directions.retain(|direction| direction.rate > 0.0);
    directions.sort_by(|a, b| b.rate.total_cmp(&a.rate));
    Ok((directions, warnings))
}

/// A series that was fetched is no file, and its name may have a slash, as the names of a router's ports do.
fn file_name(path: &Path) -> String {
    quoted(&path.file_name().filter(|_| path.exists()).unwrap_or(path.as_os_str()).to_string_lossy())
}

fn some_of(names: &[String]) -> String {
    let more = if names.len() > NAMED { format!(" and {} more", names.len() - NAMED) } else { String::new() };
    names[..names.len().min(NAMED)].join(", ") + &more
}

impl Links {
    /// Gives each link its data, in place of any other measurement. `found` has the place of each one's link, if any.
    fn measure_by(
        &mut self,
        found: Vec<(PathBuf, Option<usize>)>,
        source: &str,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let (mut matched, mut others) = (vec![None; self.all.len()], Vec::new());
        for (path, place) in found {
            let Some(place) = place else {
                others.push(file_name(&path));
                continue;
            };
            if let Some(earlier) = matched[place].replace(path.clone()) {
                let (both, link) =
                    ([&earlier, &path].map(|it| file_name(it)).join(" and "), quoted(&self.all[place].name));
                return Err(Error::new(format!("{both} are both of the link {link}; keep one")).in_file(source, ""));
            }
        }
        self.files.retain(|(place, _)| matched[*place].is_none());
        self.files.extend(matched.into_iter().enumerate().filter_map(|(place, path)| Some((place, path?))));
        let message = format!("{source}: no link has the name of {}", some_of(&others));
        warnings.extend((!others.is_empty()).then(|| Warning::of(Cause::FlawedData, message)));
        Ok(())
    }

    /// Gives each link the file in a folder that has its name.
    pub fn match_files_in(&mut self, folder: &Path, warnings: &mut Vec<Warning>) -> Result<()> {
        let source = folder.display().to_string();
        let with_place = |path: PathBuf| {
            // The extensions come off one by one, as a link's own name may have a dot.
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            (path, name.rmatch_indices('.').map(|it| &name[..it.0]).chain([&name[..]]).find_map(|it| self.place_of(it)))
        };
        let found =
            Vec::from_iter(data_files_in(folder).map_err(|it| it.in_file(&source, ""))?.0.into_iter().map(with_place));
        if found.iter().all(|file| file.1.is_none()) {
            return Err(Error::new("no file in it has the name of a link, like backhaul.rrd").in_file(&source, ""));
        }
        self.measure_by(found, &source, warnings)
    }

    /// Gives each link the series that have its name as the value of a label.
    pub fn match_series(&mut self, series: &Fetched, warnings: &mut Vec<Warning>) -> Result<()> {
        let mut found = Vec::new();
        for (name, aliases) in series.aliases() {
            let mut places = Vec::from_iter(aliases.filter_map(|alias| self.place_of(alias)));
            places.dedup();
            if let [one, other, ..] = places[..] {
                let links = [one, other].map(|place| quoted(&self.all[place].name)).join(" and ");
                let advice = "keep only the label of its own link, as sum by (label) does";
                return Err(Error::new(format!("the series {} has labels that name {links}; {advice}", quoted(name))));
            }
            found.push((PathBuf::from(name), places.first().copied()));
        }
        if found.iter().all(|series| series.1.is_none()) {
            let (names, link) = (some_of(&Vec::from_iter(series.links().map(quoted))), quoted(&self.all[0].name));
            return Err(Error::new(format!(
                "no series has a label whose value is a link's name, like {link}; they are {names}"
            )));
        }
        self.measure_by(found, "Prometheus", warnings)
    }

    /// Reads the links' files. A growth that was given for a link stands.
    pub fn read_files(&mut self, options: &TraceOptions, warnings: &mut Vec<Warning>) -> Result<()> {
        let files = std::mem::take(&mut self.files);
        let found: Vec<_> = statmux::batch(&files, |file| read(&file.1, options)).into_iter().collect::<Result<_>>()?;
        self.date = found.iter().filter_map(|(directions, _)| directions.first()?.end).reduce(f64::max);
        let mut said: Vec<(Warning, Vec<String>)> = Vec::new();
        for ((place, path), (directions, mut own)) in files.iter().zip(found) {
            let (link, Some(down)) = (&mut self.all[*place], directions.first()) else { continue };
            link.growth = link.growth.or(down.growth);
            let age = self.date.zip(down.end).map_or(0.0, |(newest, end)| newest - end);
            let since = (1.0 + link.growth.unwrap_or(0.0)).powf(age / YEAR);
            (link.measured, link.measured_up) = (Some(down.rate * since), directions.get(1).map(|up| up.rate * since));
            let stale =
                "the data end over two weeks before the newest, and are carried forward by their growth, if any";
            own.extend((age > STALE_AFTER).then(|| Warning::of(Cause::FlawedData, stale)));
            // A warning that several files share is given once.
            for warning in own.into_iter().filter(|warning| !warning.is_note) {
                match said.iter_mut().find(|it| it.0.message == warning.message) {
                    Some((_, names)) => names.extend(Some(file_name(path)).filter(|it| names.last() != Some(it))),
                    None => said.push((warning, vec![file_name(path)])),
                }
            }
        }
        for (mut warning, names) in said {
            warning.message = format!("{}: {warning}", some_of(&names));
            warnings.push(warning);
        }
        let note = format!(
            "{} link(s) are measured by the trend of each week's busy hour in their monitoring data; of two directions, the \
             busier is taken to be down",
            files.len()
        );
        warnings.extend((!files.is_empty()).then(|| Warning::of(Cause::HowRead, note)));
        Ok(())
    }
}
