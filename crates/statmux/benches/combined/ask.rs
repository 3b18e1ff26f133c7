//! Puts a scenario to statmux.

use statmux::{
    Answer, Choice, Class, Holding, Metric, Multiplexer, Options, Outage, Question, QueueKind, Remaining, Result, Size,
    Source, Target,
};

use super::scenario::{Ask, Law, Model, Room, Scenario};

pub fn name(group: usize) -> String {
    format!("class{group}")
}

fn size(room: Room) -> Size {
    match room {
        Room::Bits(bits) => Size::Amount(bits),
        Room::Packets(packets) => Size::Packets(packets as f64),
    }
}

fn holding(law: Law) -> Result<Holding> {
    Holding::new(law.mean, law.scv)
}

fn class(scenario: &Scenario, place: usize) -> Result<Class> {
    let group = &scenario.groups[place];
    let source = match group.model {
        Model::OnOff { peak, on, off } if scenario.hides_bursts => {
            Source::on_off_by_activity(peak, on.mean / (on.mean + off))?
        }
        Model::OnOff { peak, on, off } => Source::on_off(peak, holding(on)?, Holding::exponential(off)?)?,
        Model::Constant { rate } => Source::constant(rate)?,
        Model::Poisson { rate, scv } => Source::poisson(rate / group.packet, group.packet, scv)?,
    };
    let mut class = Class::new(name(place), group.count, source)?;
    if scenario.has_packets && !matches!(group.model, Model::Poisson { .. }) {
        class = class.with_packet(group.packet)?;
    }
    if let Some(priority) = group.priority {
        class = class.with_priority(priority)?;
    }
    if let Some(weight) = group.weight {
        class = class.with_weight(weight)?;
    }
    if group.starts_on { class.starting_at(&[0, group.count]) } else { Ok(class) }
}

fn link(scenario: &Scenario) -> Result<Multiplexer> {
    let classes = (0..scenario.groups.len()).map(|place| class(scenario, place)).collect::<Result<Vec<_>>>()?;
    let mut link = Multiplexer::new(classes)?;
    if scenario.has_packets {
        link = link.with_queue(QueueKind::Packets);
    }
    if !matches!(scenario.ask, Ask::Capacity(_)) {
        link = link.with_capacity(scenario.capacity)?;
    }
    if let Some(buffer) = scenario.buffer {
        link = link.with_buffer(size(buffer))?;
    }
    if let Some(outages) = scenario.outages {
        let outage = Outage::new(outages.every, holding(outages.lasts)?)?;
        link = link.with_outage(outage.leaving(Remaining::Share(outages.leaves))?);
    }
    match scenario.backlog {
        0 => Ok(link),
        packets => link.with_initial_content(Size::Amount(packets as f64 * scenario.groups[0].packet)),
    }
}

fn question(scenario: &Scenario) -> Result<(Question, Metric)> {
    let (question, metric) = match scenario.ask {
        Ask::Loss => (Question::loss(), Metric::Loss),
        Ask::Overflow(level) => (Question::overflow([size(level)])?, Metric::Overflow),
        Ask::MeanDelay => (Question::delay([])?, Metric::MeanDelay),
        Ask::DelayQuantile(quantile) => (Question::delay([quantile])?, Metric::DelayQuantile),
        Ask::Capacity(loss) => (Question::least_capacity(Target::Loss(loss))?, Metric::Capacity),
        Ask::Admit { loss, horizon } => {
            (Question::most_sources(&name(scenario.subject()), Target::Loss(loss), horizon)?, Metric::Count)
        }
        Ask::MeanSpeed => (Question::speed([])?, Metric::MeanSpeed),
        Ask::Slow => (Question::speed([])?, Metric::Slow),
    };
    let question = question.at_times(scenario.time)?;
    Ok((if let Some(class) = scenario.class { question.for_class(&name(class))? } else { question }, metric))
}

/// The row of `auto` that answers the scenario's question, or why there is none.
pub fn ask(scenario: &Scenario, options: &Options) -> std::result::Result<Answer, String> {
    let (question, metric) = question(scenario).map_err(|error| error.to_string())?;
    let outcome = link(scenario).and_then(|link| link.answer_with(&question, Choice::Auto, options));
    let class = scenario.class.or(scenario.is_of_downloads().then_some(scenario.subject())).map(name);
    let needs_no_name = matches!(metric, Metric::Capacity | Metric::Count) || scenario.groups.len() == 1;
    let mut rows = outcome.map_err(|error| error.to_string())?.answers.into_iter();
    rows.find(|row| row.metric == metric && (needs_no_name || row.class == class))
        .ok_or_else(|| format!("there is no row of {metric:?} for {}", class.as_deref().unwrap_or("all traffic")))
}
