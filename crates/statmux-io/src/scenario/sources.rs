//! Reads the `[[source]]` tables, with one function for each model.

use statmux::{Class, Correlation, Holding, Kernel, KernelTerm, Source};

use super::fields::Field;
use super::format::DISTRIBUTIONS;
use super::reader::Reader;
use crate::error::{Result, quoted, suggestion};
use crate::trace::{self, TraceOptions};
use crate::units::Expected;

impl Reader<'_> {
    pub(super) fn class(&mut self, table: &Field, model: &str, default_name: &str) -> Result<Class> {
        let name = table.get("name").map_or(Ok(default_name), Field::text)?;
        // A group of synchronised senders counts as one source by default.
        let may_be_uncounted = matches!(model, "on-off" | "markov" | "token-bucket") && table.get("senders").is_none();
        let count = table.get("count").map(Field::count).transpose()?.or((!may_be_uncounted).then_some(1));
        let blame = |error| table.blame(&error);
        let packet = self.optional_amount(table, "packet")?;
        let of_link = self.units.swap_packet_size(packet);
        let source = self.source(table, model, packet.or(of_link))?;
        self.units.packet = of_link;
        // The class needs no packet size of its own if its source already uses that size.
        let has_it = |packet: &f64| {
            model == "poisson"
                || source.as_trace().is_some_and(|trace| {
                    trace.is_packets() && trace.samples().all(|sample| sample.1 as f32 == *packet as f32)
                })
        };
        let packet = packet.filter(|packet| !has_it(packet));
        let mut class = match count {
            Some(count) => Class::new(name, count, source).map_err(blame)?,
            None => Class::uncounted(name, source),
        };
        class = class.with_senders(table.get("senders").map_or(Ok(1), Field::count)?).map_err(blame)?;
        if let Some(packet) = packet {
            class = class.with_packet(packet).map_err(blame)?;
        }
        let class = self.with_transport(class, table)?;
        let class = if model == "poisson" { class } else { self.with_spacing(class, table, packet.or(of_link))? };
        let (count, class) = (class.count(), self.with_service(class, table)?);
        let Some(initial) = table.get("initial") else { return Ok(class) };
        let counts = match model {
            "markov" => initial.each(Field::count)?,
            "on-off" => vec![count.saturating_sub(initial.count()?), initial.count()?],
            _ => vec![initial.count()?],
        };
        class.starting_at(&counts).map_err(blame)
    }

    /// The size of packets that come at random, and its squared coefficient of variation.
    fn random_packets(&mut self, table: &Field, packet: Option<f64>) -> Result<(f64, f64)> {
        let no_size =
            || table.fault(format!("this class needs {}, the mean size, like \"1500 B\"", table.name_of("packet")));
        let packet = packet.or(self.units.counts_packets_or_items().then_some(1.0)).ok_or_else(no_size)?;
        let scv = table.get("scv_packet").map_or(Ok(0.0), Field::number)?;
        self.units.item_sizes_vary |= self.units.counts_packets_or_items() && packet == 1.0 && scv > 0.0;
        Ok((packet, scv))
    }

    fn with_spacing(&mut self, class: Class, table: &Field, packet: Option<f64>) -> Result<Class> {
        let spacing = table.get("spacing");
        match (spacing.map_or(Ok("even"), Field::text)?, table.get("scv_packet")) {
            ("even", None) => Ok(class),
            ("even", Some(field)) => {
                Err(field.fault(format!("{} goes with {} \"poisson\"", field.label, table.name_of("spacing"))))
            }
            ("poisson", _) => {
                let (packet, scv) = self.random_packets(table, packet)?;
                class.with_poisson_spacing(packet, scv).map_err(|error| table.blame(&error))
            }
            (other, _) => Err(spacing
                .unwrap_or(table)
                .fault(format!("spacing is \"even\" or \"poisson\", not {}", quoted(other)))),
        }
    }

    fn source(&mut self, table: &Field, model: &str, packet: Option<f64>) -> Result<Source> {
        match model {
            "on-off" => self.on_off(table),
            "markov" => self.markov(table),
            "poisson-bursts" => self.poisson_bursts(table),
            "poisson" => self.poisson(table, packet),
            "gaussian" => self.gaussian(table),
            "trace" => self.trace(table),
            "token-bucket" => self.token_bucket(table),
            _ => {
                Source::constant(self.quantity(table.require("rate")?, Expected::Rate)?).map_err(|it| table.blame(&it))
            }
        }
    }

    fn token_bucket(&mut self, table: &Field) -> Result<Source> {
        let rate = self.positive(table.require("rate")?, Expected::Rate)?;
        let burst = self.positive(table.require("burst")?, Expected::Amount)?;
        let peak = table.get("peak").map(|peak| self.positive(peak, Expected::Rate)).transpose()?;
        Source::token_bucket(rate, burst, peak).map_err(|error| table.blame(&error))
    }

    fn poisson(&mut self, table: &Field, packet: Option<f64>) -> Result<Source> {
        let arrival_rate = self.packet_rate(table.require("arrival_rate")?)?;
        let (packet, scv) = self.random_packets(table, packet)?;
        Source::poisson(arrival_rate, packet, scv).map_err(|error| table.blame(&error))
    }

    fn on_off(&mut self, table: &Field) -> Result<Source> {
        let peak = self.positive(table.require("peak")?, Expected::Rate)?;
        let (key, field) = table.one_of(&["mean", "mean_off", "activity"])?;
        let Some(mean_on) = table.get("mean_on") else {
            let (on, off) = self.shares_of_time(key, field, peak)?;
            return Source::on_off_by_activity(peak, on / (on + off)).map_err(|error| table.blame(&error));
        };
        let on = self.burst_length(mean_on, peak)?;
        let off = match key {
            "mean_off" => self.positive(field, Expected::Time)?,
            _ => self.shares_of_time(key, field, peak).map(|(share_on, share_off)| on * share_off / share_on)?,
        };
        let (on, off) = (
            holding(on, mean_on, distribution_fields(table, "_on"))?,
            holding(off, field, distribution_fields(table, "_off"))?,
        );
        Source::on_off(peak, on, off).map_err(|error| table.blame(&error))
    }

    /// Returns two numbers in the ratio of the time on to the time off, from a `mean` or an `activity`.
    fn shares_of_time(&mut self, key: &str, field: &Field, peak: f64) -> Result<(f64, f64)> {
        if key == "activity" {
            return match field.number()? {
                share if share > 0.0 && share < 1.0 => Ok((share, 1.0 - share)),
                share => {
                    Err(field.fault(format!("{} is the share of time on, between 0 and 1, not {share}", field.label)))
                }
            };
        }
        let mean = self.positive(field, Expected::Rate)?;
        if mean < peak {
            return Ok((mean, peak - mean));
        }
        let [mean, peak] = [mean, peak].map(|rate| self.units.show(rate, (1, -1), 6));
        Err(field.fault(format!(
            "{} is {mean}, but must be below the peak of {peak}; both are for one source, \
             and one that is always on is a constant source (--constant)",
            field.label
        )))
    }

    fn markov(&mut self, table: &Field) -> Result<Source> {
        let rates = table.require("rates")?.each(|rate| self.quantity(rate, Expected::Rate))?;
        let (key, matrix) = table.one_of(&["transitions", "generator"])?;
        if key == "generator" {
            if let Some(extra) =
                distribution_fields(table, "").into_iter().flatten().chain(table.get("mean_holding")).next()
            {
                return Err(
                    extra.fault(format!("{} goes with transitions; a generator fixes the holding times", extra.label))
                );
            }
            let generator = matrix.each(|row| row.each(|entry| self.quantity(entry, Expected::Frequency)))?;
            return Source::markov_generator(&rates, &generator).map_err(|error| table.blame(&error));
        }
        let means = table.require("mean_holding")?.list()?;
        let distributions = distribution_fields(table, "");
        let mut lists = distributions.into_iter().flatten().filter_map(|field| Some((field, field.list().ok()?.len())));
        if let Some((field, length)) = lists.find(|list| list.1 != means.len()) {
            return Err(field.fault(format!(
                "{} has {length} entries, but mean_holding has {}",
                field.label,
                means.len()
            )));
        }
        let mut holdings = Vec::new();
        for (i, mean) in means.iter().enumerate() {
            let own = distributions.map(|field| field.map(|field| field.list().map_or(field, |list| &list[i])));
            holdings.push(holding(self.positive(mean, Expected::Time)?, mean, own)?);
        }
        let transitions = matrix.each(|row| row.each(Field::number))?;
        Source::markov(&rates, &holdings, &transitions).map_err(|error| table.blame(&error))
    }

    fn poisson_bursts(&mut self, table: &Field) -> Result<Source> {
        let (key, field) = table.one_of(&["arrival_rate", "mean"])?;
        let intensity = self.positive(field, if key == "mean" { Expected::Rate } else { Expected::Frequency })?;
        let peak = self.positive(table.require("peak")?, Expected::Rate)?;
        let Some(mean_on) = table.get("mean_on") else {
            return Source::poisson_bursts_by_mean(peak, intensity).map_err(|error| table.blame(&error));
        };
        let time = self.burst_length(mean_on, peak)?;
        let arrival_rate = if key == "mean" { intensity / (peak * time) } else { intensity };
        let length = holding(time, mean_on, distribution_fields(table, "_on"))?;
        Source::poisson_bursts(arrival_rate, peak, length).map_err(|error| table.blame(&error))
    }

    fn gaussian(&mut self, table: &Field) -> Result<Source> {
        let mean = self.quantity(table.require("mean")?, Expected::Rate)?;
        let sd = self.positive(table.require("sd")?, Expected::Rate)?;
        let (key, field) = table.one_of(&["correlation_time", "kernel", "arma", "hurst"])?;
        if let ("correlation_time" | "kernel", Some(interval)) = (key, table.get("interval")) {
            return Err(interval.fault(format!("interval goes with arma or hurst, not with {key}")));
        }
        let correlation = match key {
            "correlation_time" => Correlation::exponential(self.positive(field, Expected::Time)?),
            "kernel" => Correlation::kernel(&self.kernel(field)?),
            "hurst" => {
                Correlation::fractional(field.number()?, self.positive(table.require("interval")?, Expected::Time)?)
            }
            _ => {
                field.allow(&["ar", "ma"])?;
                let interval = self.positive(table.require("interval")?, Expected::Time)?;
                Correlation::arma(&numbers(field.get("ar"))?, &numbers(field.get("ma"))?, interval)
            }
        };
        correlation.and_then(|correlation| Source::gaussian(mean, sd, correlation)).map_err(|error| table.blame(&error))
    }

    fn kernel(&mut self, table: &Field) -> Result<Kernel> {
        table.allow(&["terms", "window", "weights"])?;
        let mut kernel = Kernel::default();
        kernel.window = table.get("window").map(|window| self.positive(window, Expected::Time)).transpose()?;
        kernel.weights = numbers(table.get("weights"))?;
        for table in table.get("terms").map_or(Ok(&[][..]), Field::list)? {
            table.allow(&["weight", "decay_time", "power", "period", "phase"])?;
            let weight = table.get("weight").map_or(Ok(1.0), Field::number)?;
            let mut term = KernelTerm::new(weight, self.positive(table.require("decay_time")?, Expected::Time)?);
            term.power = table.get("power").map_or(Ok(0), Field::count)?.try_into().unwrap_or(u32::MAX);
            term.period = table.get("period").map(|period| self.positive(period, Expected::Time)).transpose()?;
            term.phase = table.get("phase").map_or(Ok(0.0), Field::number)?;
            kernel.terms.push(term);
        }
        Ok(kernel)
    }

    /// The options for reading the file that a class names.
    pub(super) fn options_of_trace(&self, table: &Field) -> Result<TraceOptions> {
        let mut options = self.trace_options.clone();
        for (key, field) in TraceOptions::KEYS.iter().filter_map(|key| Some((key, table.get(key)?))) {
            options.set(key, field.text()?).map_err(|error| field.locate(error))?;
        }
        Ok(options)
    }

    fn trace(&mut self, table: &Field) -> Result<Source> {
        let (options, path) = (self.options_of_trace(table)?, self.folder.join(table.require("file")?.text()?));
        Ok(Source::trace(trace::open_for_class(&path, &options, &mut self.units, &mut self.warnings)?))
    }
}

fn numbers(list: Option<&Field>) -> Result<Vec<f64>> {
    list.map_or(Ok(Vec::new()), |list| list.each(Field::number))
}

/// Returns the fields for the distribution of a holding time, which are `law`, `scv` and `shape`.
fn distribution_fields<'a>(table: &'a Field, suffix: &str) -> [Option<&'a Field>; 3] {
    ["law", "scv", "shape"].map(|key| table.get(&format!("{key}{suffix}")))
}

pub(super) fn holding(mean: f64, mean_field: &Field, [law, scv, shape]: [Option<&Field>; 3]) -> Result<Holding> {
    let (name, at) = (law.map_or(Ok(DISTRIBUTIONS[0]), Field::text)?, law.unwrap_or(mean_field));
    if !DISTRIBUTIONS.contains(&name) {
        return Err(at.fault(format!("unknown law {}; {}", quoted(name), suggestion(name, &DISTRIBUTIONS))));
    }
    // A Markov source lists these for all states, and each state ignores what its own distribution does not use.
    let unused = [scv.filter(|_| matches!(name, "deterministic" | "pareto")), shape.filter(|_| name != "pareto")];
    if let Some(field) = unused.into_iter().flatten().find(|field| field.label.contains(['_', '-']) || law.is_none()) {
        return Err(field.fault(format!("{} does not go with a {name} distribution", field.label)));
    }
    let spread = scv.map_or(Ok(1.0), Field::number)?;
    let holding = match name {
        "pareto" => Holding::pareto(
            mean,
            shape.ok_or_else(|| at.fault("a pareto distribution needs its shape, like 1.5"))?.number()?,
        ),
        "lognormal" => Holding::lognormal(mean, spread),
        "deterministic" => Holding::new(mean, 0.0),
        _ => Holding::new(mean, spread),
    };
    holding.map_err(|error| match error.field() {
        Some("scv") => scv.unwrap_or(at).blame(&error),
        Some("shape") => shape.unwrap_or(at).blame(&error),
        _ => mean_field.blame(&error),
    })
}
