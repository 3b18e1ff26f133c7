//! Writes a scenario as a file and a command, to look into one case.

use super::ask::name;
use super::scenario::{Ask, Model, Room, Scenario};

fn size(room: Room) -> String {
    match room {
        Room::Bits(bits) => format!("\"{bits} bit\""),
        Room::Packets(packets) => format!("\"{packets} packets\""),
    }
}

fn command(scenario: &Scenario) -> String {
    let (verb, flags) = match scenario.ask {
        Ask::Loss => ("loss", String::new()),
        Ask::Overflow(level) => ("overflow", format!(" --level {}", size(level))),
        Ask::MeanDelay => ("delay", String::new()),
        Ask::DelayQuantile(quantile) => ("delay", format!(" --quantile {quantile}")),
        Ask::Capacity(loss) => ("size capacity", format!(" --loss {loss}")),
        Ask::Admit { loss, horizon } => {
            let horizon = horizon.map_or(String::new(), |horizon| format!(" --horizon {horizon}s"));
            ("admit", format!(" --loss {loss} --class {}{horizon}", name(scenario.subject())))
        }
        Ask::MeanSpeed | Ask::Slow => ("speed", String::new()),
    };
    let class_flag = if verb == "admit" { "--target-class" } else { "--class" };
    let class = scenario.class.map_or(String::new(), |class| format!(" {class_flag} {}", name(class)));
    let time = scenario.time.map_or(String::new(), |time| format!(" --time {time}s"));
    format!("statmux {verb} scenario.toml{flags}{class}{time}")
}

/// The scenario file, with the command in its first line.
pub fn toml(scenario: &Scenario) -> String {
    let mut lines = vec![format!("# {}\n[link]", command(scenario))];
    if !matches!(scenario.ask, Ask::Capacity(_)) {
        lines.push(format!("capacity = \"{} bit/s\"", scenario.capacity));
    }
    lines.extend(scenario.buffer.map(|buffer| format!("buffer = {}", size(buffer))));
    if scenario.backlog > 0 {
        lines.push(format!("initial_content = \"{} bit\"", scenario.backlog as f64 * scenario.groups[0].packet));
    }
    if let Some(outages) = scenario.outages {
        lines.push(format!("\n[link.outage]\nevery = \"{} s\"\nlasts = \"{} s\"", outages.every, outages.lasts.mean));
        lines.push(format!("scv = {}\ncapacity = \"{}%\"", outages.lasts.scv, 100.0 * outages.leaves));
    }
    for (place, group) in scenario.groups.iter().enumerate() {
        lines.push(format!("\n[[source]]\nname = \"{}\"\ncount = {}", name(place), group.count));
        lines.push(match group.model {
            Model::OnOff { peak, on, off } => {
                let bursts = match scenario.hides_bursts {
                    true => format!("# The hidden bursts last {} s.", on.mean),
                    false => format!("mean_on = \"{} s\"\nscv_on = {}", on.mean, on.scv),
                };
                format!(
                    "model = \"on-off\"\npeak = \"{peak} bit/s\"\nactivity = {}\n{bursts}",
                    on.mean / (on.mean + off)
                )
            }
            Model::Constant { rate } => format!("model = \"constant\"\nrate = \"{rate} bit/s\""),
            Model::Poisson { rate, scv } => {
                format!("model = \"poisson\"\narrival_rate = \"{}/s\"\nscv_packet = {scv}", rate / group.packet)
            }
        });
        if scenario.has_packets || matches!(group.model, Model::Poisson { .. }) {
            lines.push(format!("packet = \"{} bit\"", group.packet));
        }
        lines.extend(group.priority.map(|priority| format!("priority = {priority}")));
        lines.extend(group.weight.map(|weight| format!("weight = {weight}")));
        lines.extend(group.starts_on.then(|| format!("initial = {}", group.count)));
    }
    lines.join("\n")
}
