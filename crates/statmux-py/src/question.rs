//! One question about one link, from the texts that Python gives.

use pyo3::prelude::*;
use statmux::{Multiplexer, Question, Size, Target};
use statmux_io::Units;

use crate::failure::{Failure, Result};

/// Every key is optional, and each topic reads its own.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Case {
    topic: String,
    #[pyo3(default)]
    capacity: Option<String>,
    #[pyo3(default)]
    buffer: Option<String>,
    #[pyo3(default)]
    pub beside: Option<(String, u64)>,
    #[pyo3(default)]
    levels: Vec<String>,
    #[pyo3(default)]
    times: Vec<String>,
    #[pyo3(default)]
    quantiles: Vec<f64>,
    #[pyo3(default)]
    target: Option<(String, f64)>,
    #[pyo3(default)]
    class_name: String,
    #[pyo3(default)]
    horizon: Option<String>,
}

pub fn target((metric, probability): &(String, f64)) -> Target {
    if metric == "loss" { Target::Loss(*probability) } else { Target::Overflow(*probability) }
}

pub fn times(texts: &[String], units: &mut Units) -> Result<Vec<f64>> {
    texts.iter().map(|text| Ok(units.time("time", text)?)).collect()
}

impl Case {
    pub fn link(&self, given: &Multiplexer, units: &mut Units) -> Result<Multiplexer> {
        let mut link = given.clone();
        if let Some(text) = &self.capacity {
            link = link.with_capacity(units.rate("capacity", text)?)?;
        }
        link = match self.buffer.as_deref() {
            None => link,
            Some("unbounded" | "inf") => link.with_unbounded_buffer(),
            Some(text) => link.with_buffer(units.size("buffer", text)?)?,
        };
        Ok(match &self.beside {
            Some((class, count)) => link.with_count(class, *count)?,
            None => link,
        })
    }

    pub fn question(&self, units: &mut Units) -> Result<Question> {
        let target = || self.target.as_ref().map(target).ok_or_else(|| Failure::invalid("give loss or overflow"));
        let question = match self.topic.as_str() {
            "describe" => Question::describe(),
            "overflow" => {
                let levels = self.levels.iter().map(|text| units.size("level", text));
                Question::overflow(levels.collect::<statmux_io::Result<Vec<Size>>>()?)?
            }
            "loss" => Question::loss(),
            "delay" => Question::delay(self.quantiles.iter().copied())?,
            "capacity" => Question::least_capacity(target()?)?,
            "buffer" => Question::least_buffer(target()?)?,
            "sources" => Question::sources(times(&self.times, units)?)?,
            "laws" => Question::source_laws(times(&self.times, units)?)?,
            "admit" => {
                let horizon = self.horizon.as_ref().map(|text| units.time("horizon", text)).transpose()?;
                Question::most_sources(&self.class_name, target()?, horizon)?
            }
            other => return Err(Failure::invalid(&format!("there is no question {other:?}"))),
        };
        Ok(question.at_times(times(&self.times, units)?)?)
    }
}
