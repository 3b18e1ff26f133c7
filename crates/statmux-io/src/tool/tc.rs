//! Linux's `tbf` and `police`. Sizes are in plain bytes, as tc's `kb` is 1,024 of them.

use statmux::{Class, Trace};

use super::{Limit, rounded_up, within_32_bits};
use crate::error::Result;
use crate::scenario::Scenario;

/// In bytes, an Ethernet frame as tc counts it, without its checksum.
const FULL_FRAME: f64 = 1514.0;
/// tc hands a policer's burst to the kernel as a time, cut to whole ticks of this many seconds.
const TICK: f64 = 1e-6;

/// In bytes.
fn largest_packet(scenario: &Scenario) -> f64 {
    let of_class = |class: &Class| {
        let packets = class.source().as_trace().filter(|trace| trace.is_packets());
        packets.into_iter().flat_map(Trace::samples).map(|packet| packet.1).chain(class.packet()).reduce(f64::max)
    };
    let link = &scenario.multiplexer;
    link.classes()
        .iter()
        .filter_map(of_class)
        .chain(link.packet_unit())
        .reduce(f64::max)
        .map_or(FULL_FRAME, |bits| rounded_up(bits / 8.0))
}

fn policer(bucket: &str) -> String {
    format!(
        "tc qdisc add dev eth0 ingress\ntc filter add dev eth0 ingress matchall action police {bucket} conform-exceed drop"
    )
}

pub fn lines(limit: &Limit, scenario: &Scenario) -> Result<String> {
    let each =
        limit.per.map_or("", |_| "# tc has no bucket for each client, so each needs a filter or a class of its own\n");
    if scenario.units.counts_things() {
        let [rate, burst] = [limit.rate, limit.burst].map(|count| within_32_bits(rounded_up(count).max(1.0), "tc"));
        return Ok(format!("{each}{}", policer(&format!("pkts_rate {} pkts_burst {}", rate?, burst?))));
    }
    // The kernel keeps whole bytes a second.
    let (bytes_a_second, packet) = (rounded_up(limit.rate / 8.0).max(1.0), largest_packet(scenario));
    let (overhead, asked) = (rounded_up(scenario.multiplexer.overhead() / 8.0), rounded_up(limit.burst / 8.0));
    let rate = format!("rate {}bit", 8.0 * bytes_a_second);
    let rate = if overhead > 0.0 { format!("{rate} overhead {overhead}") } else { rate };
    let burst = asked.max(packet + overhead);
    // Other traffic on the device may have larger frames than this does.
    let frame = packet.max(FULL_FRAME.min(burst - overhead));
    let mut remarks = each.to_string();
    if burst > asked {
        remarks += &format!("# the burst is raised from {asked} bytes to the largest packet, so this drops less\n");
    }
    if frame < FULL_FRAME {
        remarks += &format!("# frames of over {frame} bytes never pass, so keep other traffic out of this limit\n");
    }
    // Every packet passes through tbf's queue, and the one at its head waits there whole.
    let queue = within_32_bits(rounded_up(limit.queue.unwrap_or(0.0) / 8.0) + frame, "tc")?;
    let tbf = format!("tc qdisc add dev eth0 root tbf {rate} burst {} limit {queue}", within_32_bits(burst, "tc")?);
    if limit.queue.is_some() {
        return Ok(format!("{remarks}{tbf}"));
    }
    let police =
        policer(&format!("{rate} burst {} mtu {frame}", within_32_bits(burst + (TICK * bytes_a_second).ceil(), "tc")?));
    Ok(format!(
        "{remarks}# for what leaves; tbf can hold one packet back, so it may drop less than a policer\n{tbf}\n# or for what arrives\n{police}"
    ))
}
