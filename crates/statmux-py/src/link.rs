//! A scenario that has been read, and the commands on it.

use std::collections::HashMap;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use statmux::theory::JointLaw;
use statmux::{Choice, Class, Family, PathOf, Source, Trace};
use statmux_io::Scenario;
use statmux_report::{Request, Results};

use crate::failure::{Failure, Result};
use crate::question::{self, Case};
use crate::running::{Settings, run, run_plainly};

type Array<'py> = Bound<'py, PyArray1<f64>>;
/// Whether it holds packets, the two columns of its samples, and its duration.
type Samples<'py> = (bool, PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, f64>, f64);
/// For each state: the counts of each class, the probability and its error.
type JointStates = Vec<(Vec<Vec<u64>>, f64, f64)>;

#[pyclass(frozen, module = "statmux._core")]
pub struct Link(pub Scenario);

#[derive(IntoPyObject)]
pub struct Answered {
    json: String,
    csv: String,
    table: String,
    sentence: String,
    svg: Option<String>,
}

#[derive(IntoPyObject)]
pub struct Fitted {
    family: &'static str,
    capacity_ratios: (f64, f64),
    loss: f64,
    toml: Option<String>,
}

fn trace_of((are_packets, first, second, duration): &Samples, unit: f64) -> statmux::Result<Trace> {
    let (first, second) = (first.as_array(), second.as_array());
    let samples = first.iter().zip(second).map(|(&first, amount)| (first, amount * unit));
    if *are_packets { Trace::packets(samples, duration - first.last().unwrap_or(&0.0)) } else { Trace::series(samples) }
}

#[pymethods]
impl Link {
    /// In `toml`, a trace is a constant source of one of its own units a second, which settles the
    /// units. `traces` and `starts` hold what TOML cannot, by the number of the class.
    #[new]
    fn new(
        toml: &str,
        traces: HashMap<usize, (Samples, String)>,
        starts: HashMap<usize, Vec<(f64, Vec<u64>)>>,
    ) -> Result<Self> {
        let mut scenario = Scenario::from_toml(toml)?;
        let mut classes = scenario.multiplexer.classes().to_vec();
        for (i, class) in classes.iter_mut().enumerate() {
            if let Some((samples, unit)) = traces.get(&i) {
                let trace = trace_of(samples, scenario.units.rate("the trace", unit)?)?;
                *class = Class::new(class.name(), class.count(), Source::trace(trace))?;
            }
            if let Some(law) = starts.get(&i) {
                *class = class.clone().starting_from(law.iter().cloned())?;
            }
        }
        scenario.multiplexer = scenario.multiplexer.with_classes(classes)?;
        Ok(Self(scenario))
    }

    fn class_names(&self) -> Vec<&str> {
        self.0.multiplexer.classes().iter().map(Class::name).collect()
    }

    fn ask(&self, py: Python, cases: Vec<Case>, methods: Vec<String>, settings: Settings) -> Result<Answered> {
        let (choice, mut units) = (Choice::from_names(&methods)?, self.0.units.clone());
        let options = settings.options(&mut units)?;
        let job =
            |case: Case| Ok((case.link(&self.0.multiplexer, &mut units)?, case.question(&mut units)?, case.beside));
        let jobs = cases.into_iter().map(job).collect::<Result<Vec<_>>>()?;
        run(py, settings.threads, options, move |options| {
            let outcomes =
                statmux::batch(&jobs, |(link, question, _)| link.answer_with(question, choice.clone(), options));
            let (mut results, mut warnings) = ([Results::new(None, units)], Vec::new());
            for ((link, _, beside), outcome) in jobs.iter().zip(outcomes) {
                let outcome = outcome?;
                warnings.extend(outcome.warnings.into_iter().map(|warning| warning.message));
                match link.classes().iter().find(|class| beside.as_ref().is_some_and(|it| it.0 == class.name())) {
                    Some(class) => results[0].push_beside(class, outcome.answers),
                    None => results[0].push(outcome.answers),
                }
            }
            Ok(Answered {
                json: statmux_report::to_json(&results, &warnings, &[]),
                csv: statmux_report::to_csv(&results),
                table: results[0].table(),
                sentence: results[0].sentence(),
                svg: statmux_report::to_svg(&results),
            })
        })
    }

    /// The time, the rate and the content of each step.
    fn simulate<'py>(
        &self,
        py: Python<'py>,
        step: Option<&str>,
        diffusion: bool,
        settings: Settings,
    ) -> Result<[Array<'py>; 3]> {
        let (link, mut units) = (self.0.multiplexer.clone(), self.0.units.clone());
        let options = settings.options(&mut units)?;
        let step = step.map(|text| units.time("step", text)).transpose()?;
        let columns = run(py, settings.threads, options, move |options| {
            let mut columns = [Vec::new(), Vec::new(), Vec::new()];
            let of = if diffusion { PathOf::Diffusion } else { PathOf::Sources };
            link.sample_path(of, step, options, |sample| {
                let values = [Some(sample.time), Some(sample.rate), sample.content];
                columns.iter_mut().zip(values).for_each(|(column, value)| column.extend(value));
                true
            })?;
            Ok(columns)
        })?;
        Ok(columns.map(|column| PyArray1::from_vec(py, column)))
    }

    fn fit(&self, py: Python, families: Vec<String>, settings: Settings) -> Result<Vec<Fitted>> {
        let families: Vec<Family> = families.iter().map(|name| name.parse()).collect::<statmux::Result<_>>()?;
        let Scenario { multiplexer, mut units, .. } = self.0.clone();
        run(py, settings.threads, settings.options(&mut units)?, move |options| {
            let trace =
                multiplexer.classes()[0].source().as_trace().ok_or_else(|| Failure::invalid("fit takes a trace"))?;
            let fitted = |fit: statmux::Fit| Fitted {
                family: fit.family.name(),
                capacity_ratios: fit.capacity_ratios,
                loss: fit.loss,
                toml: units.scenario_for(&fit),
            };
            Ok(trace.fit(&families, options)?.into_iter().map(fitted).collect())
        })
    }

    /// The page, and its warnings. `texts` are its title, its command and its scenario.
    fn report(
        &self,
        py: Python,
        texts: (String, String, Option<String>),
        target: Option<(String, f64)>,
        times: Vec<String>,
        class_name: Option<String>,
        settings: Settings,
    ) -> Result<(String, Vec<String>)> {
        let (mut scenario, mut request) = (self.0.clone(), Request::default());
        (request.title, request.command, scenario.text) = texts;
        (request.target, request.class) = (target.as_ref().map(question::target), class_name);
        request.times = question::times(&times, &mut scenario.units)?;
        run(py, settings.threads, settings.options(&mut scenario.units)?, move |options| {
            request.options = options.clone();
            let page = statmux_report::report(&scenario, &request)?;
            Ok((page.html, page.warnings.into_iter().map(|warning| warning.message).collect()))
        })
    }

    fn joint_law(&self, py: Python, time: &str, level: &str) -> Result<(Vec<String>, JointStates)> {
        let Scenario { multiplexer, mut units, .. } = self.0.clone();
        let (time, level) = (units.time("time", time)?, units.size("level", level)?);
        let law = run_plainly(py, move || Ok(JointLaw::new(&multiplexer, time, level)?))?;
        Ok((law.classes, law.states.into_iter().map(|state| (state.counts, state.probability, state.error)).collect()))
    }
}
