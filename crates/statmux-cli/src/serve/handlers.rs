//! Computes the JSON of the routes that ask a question.

use std::path::Path;

use serde_json::{Value, json};
use statmux::Class;
use statmux::request::Ask;
use statmux_io::{Form, Input, NetworkScenario, PoolScenario, TableKind};
use statmux_report::live;

use super::error::{ApiError, Result};
use super::jobs::Job;
use super::query::Query;

use crate::failure::Failure;
use crate::inputs::{self, Loaded};
use crate::output::warning_texts;
use crate::report::Subject;

/// A scenario's values get this many digits in the page's form.
const DIGITS: usize = 6;

pub fn answer(query: &Query, job: &Job) -> Result<Value> {
    let (input, name) = (query.input.as_deref().map(Path::new), query.input.clone());
    let (loaded, typed) = match &query.request {
        Some(request) => (Loaded::Link((query.open_link(request.question)?, request.clone()).into()), None),
        None => {
            query.command().and_then(|typed| Ok((inputs::load(input, &typed.command, &query.files)?, Some(typed))))?
        }
    };
    let command = typed.as_ref().map(|typed| &typed.command);
    let (written, as_read, output) = match loaded {
        Loaded::Link(mut link) => {
            job.attach(&mut link.1.options)?;
            let written = link.0.text.clone().or_else(|| inputs::scenario_text(command?, input));
            (written, json!(link.1), crate::answer::answer(command, *link, name)?)
        }
        Loaded::Network(mut network) => {
            job.attach(&mut network.1.options)?;
            let output = crate::network::answer(command, &network.0, &network.1, name)?;
            (network.0.text, Value::Null, output)
        }
        Loaded::Pool(mut pool) => {
            job.attach(&mut pool.1.options)?;
            let output = crate::pool::answer(command, &pool.0, &pool.1, name);
            (pool.0.text.or_else(|| inputs::scenario_text(command?, input)), Value::Null, output)
        }
    };
    let Some(results) = output.sections.first() else {
        let failure = output.failures.into_iter().next();
        return Err(failure.unwrap_or_else(|| Failure::past_limit("no case was answered")).into());
    };
    let mut answer: Value =
        serde_json::from_str(&output.to_json()).map_err(|cause| ApiError::bad_request(cause.to_string()))?;
    let tables =
        Vec::from_iter(results.tables().into_iter().map(|(header, rows)| json!({"header": header, "rows": rows})));
    answer["sentence"] = results.sentence().into();
    (answer["table"], answer["tables"]) = (json!(tables.first()), json!(tables));
    (answer["command"], answer["scenario"], answer["request"]) =
        (json!(typed.map(|it| it.line)), json!(written), as_read);
    Ok(answer)
}

fn subject(query: &Query, job: &Job) -> Result<Subject> {
    let mut subject = match &query.request {
        Some(request) => {
            let input = query.input.as_deref().map(Path::new);
            let loaded = Loaded::Link((query.open_link(request.question)?, request.clone()).into());
            Subject::of(loaded.with_its_request_applied(input)?, input, String::new())
        }
        None => {
            let typed = query.report()?;
            crate::report::prepare(&typed.command, &query.files, typed.line)?
        }
    };
    job.attach(subject.options()).map(|()| subject)
}

pub fn report(query: &Query, job: &Job) -> Result<Value> {
    let page = subject(query, job)?.ask(statmux_report::report, |network| network.page(), |pool| pool.page())?;
    Ok(json!({"html": page.html, "summary": page.summary, "warnings": warning_texts(&page.warnings)}))
}

pub fn charts(query: &Query, job: &Job) -> Result<Value> {
    Ok(json!({"html": subject(query, job)?.ask(live::charts, |network| network.live(), |pool| pool.live())?}))
}

/// Describes a network's scenario, or one of its two tables.
fn of_a_network(query: &Query, read: Option<&NetworkScenario>) -> Option<Value> {
    let kind = match read {
        Some(_) => "network",
        None if TableKind::of_file(query.input.as_ref()?, &query.files)? == TableKind::Links => "links",
        None => "subscribers",
    };
    let are_streams = read.is_some_and(|it| it.network.classes().any(|class| class.packet().is_some()));
    Some(
        json!({"kind": kind, "text": read.and_then(|it| it.text.as_ref()), "are_subscribers": !are_streams, "classes": []}),
    )
}

fn of_a_pool(scenario: &PoolScenario) -> Value {
    let classes =
        scenario.pool.classes().iter().map(|it| json!({"name": it.class().name(), "count": it.class().count()}));
    json!({
        "kind": if scenario.is_a_table { "calls" } else if scenario.is_recorded() { "log" } else { "pool" },
        "text": scenario.text,
        "servers": scenario.pool.servers().map(|servers| servers.to_string()),
        "classes": Vec::from_iter(classes),
    })
}

/// Describes a file that is no traffic for a link, but a log of requests or a table of calls.
fn as_demand(query: &Query) -> Option<Value> {
    let mut form = Form::new(Ask::SizeServers);
    form.set("service", ["1s"]).ok()?;
    let read = inputs::open(Path::new(query.input.as_ref()?), &form, &query.files).ok()?;
    if let Input::Pool(pool) = read { pool.is_recorded().then(|| of_a_pool(&pool)) } else { None }
}

/// Describes what a file holds, so that the page can offer the right question and start its sliders.
pub fn input(query: &Query, _: &Job) -> Result<Value> {
    // A monitoring export with two directions opens only for a forecast, which takes both.
    let as_monitoring = || query.open_link(Ask::Forecast).ok().filter(statmux_report::is_monitoring);
    let scenario = match query.open(Ask::Describe).or_else(|error| as_monitoring().map(Input::Link).ok_or(error)) {
        Ok(Input::Link(scenario)) => scenario,
        Ok(Input::Network(network)) => return Ok(json!(of_a_network(query, Some(&network)))),
        Ok(Input::Pool(pool)) => return Ok(of_a_pool(&pool)),
        Err(error) => return as_demand(query).or_else(|| of_a_network(query, None)).ok_or(error),
    };
    let (link, units) = (&scenario.multiplexer, &scenario.units);
    let kind = match &scenario.text {
        Some(_) if link.classes().iter().any(|class| !class.targets().is_empty()) => "targets",
        Some(_) => "scenario",
        None if statmux_report::is_monitoring(&scenario) => "monitoring",
        None if live::is_request_log(&scenario) => "requests",
        None => "trace",
    };
    let buffer = link.buffer().map(|buffer| match buffer {
        statmux::Size::Time(time) => units.show(time, (0, 1), DIGITS),
        statmux::Size::Packets(count) => format!("{count} packets"),
        size => units.show(link.amount(size, 0.0), (1, 0), DIGITS),
    });
    let varying = link.classes().iter().filter(|class| !class.source().is_constant() || class.count() > 1);
    Ok(json!({
        "kind": kind,
        "are_subscribers": live::are_subscribers(&scenario),
        "text": scenario.text,
        "capacity": link.capacity().map(|capacity| units.show(capacity, (1, -1), DIGITS)),
        "buffer": buffer,
        "outage": link.outage().map(|outage| units.show(outage.mean_length(), (0, 1), DIGITS)),
        "ample_rate": units.show(2.0 * live::mean_rate(link), (1, -1), 1),
        "classes": Vec::from_iter(varying.map(|class: &Class| json!({"name": class.name(), "count": class.count()}))),
    }))
}
