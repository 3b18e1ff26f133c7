//! What a capture shows of how it was taken: both directions, packets seen twice, and offloading.

use super::frame::{Frame, Headers};
use crate::trace::notes::Notes;
use crate::trace::selection::{Selection, Ways};

/// The headers of the first so many packets are read, and after those, of a run of the second number in every third number.
const SURVEYED: (u64, u64, u64) = (20_000, 64, 2048);
/// A second sighting comes within so many packets and seconds. A packet that is sent again takes longer.
const RECENT: usize = 16;
const SIGHTINGS_APART: f64 = 0.002;
/// The longest frames of Ethernet, with two tags, and of its jumbo kind.
const LONGEST_FRAME: u32 = 1526;
const LONGEST_JUMBO: u32 = 9238;
/// TCP's usual payloads, over IPv4 and IPv6, with timestamps and without.
const SEGMENT_SIZES: [u32; 4] = [1448, 1460, 1428, 1440];
const QUIC_PORT: u16 = 443;

#[derive(Default)]
pub struct Survey {
    pub ways: Ways,
    packets: u64,
    volume: f64,
    surveyed: usize,
    /// Fingerprints with their times.
    recent: [(u64, f64); RECENT],
    twice: usize,
    offloaded: f64,
    longest: u32,
    /// The volume that was surveyed, and the part of it that is TCP or QUIC.
    looked_at: (f64, f64),
}

impl Survey {
    /// `headers` are there if they had to be read anyway.
    #[inline]
    pub fn add(&mut self, frame: &Frame, time: f64, headers: Option<Headers>) {
        let is_surveyed = self.packets < SURVEYED.0 || self.packets % SURVEYED.2 < SURVEYED.1;
        (self.packets, self.volume) = (self.packets + 1, self.volume + f64::from(frame.length));
        if is_surveyed || frame.length > LONGEST_FRAME {
            self.look_at(frame, time, headers.unwrap_or_else(|| frame.headers()), is_surveyed);
        }
    }

    fn look_at(&mut self, frame: &Frame, time: f64, headers: Headers, is_surveyed: bool) {
        let is_of_segments = |payload: u32| SEGMENT_SIZES.iter().any(|size| payload.is_multiple_of(*size));
        let is_of_ip = headers.ends.addresses[0].is_some();
        if frame.length > LONGEST_JUMBO && is_of_ip
            || frame.length > LONGEST_FRAME && headers.tcp_payload.is_some_and(is_of_segments)
        {
            (self.offloaded, self.longest) = (self.offloaded + f64::from(frame.length), self.longest.max(frame.length));
        }
        if !is_surveyed {
            return;
        }
        let weight = if self.packets <= SURVEYED.0 { 1 } else { SURVEYED.2 / SURVEYED.1 };
        let volume = f64::from(frame.length) * weight as f64;
        self.ways.add(&headers.ends, volume);
        let slows_down = headers.tcp_payload.is_some() || headers.ends.ports.contains(&Some(QUIC_PORT));
        self.looked_at = (self.looked_at.0 + volume, self.looked_at.1 + f64::from(slows_down) * volume);
        if let Some(print) = headers.fingerprint {
            self.twice +=
                usize::from(self.recent.iter().any(|it| it.0 == print && (time - it.1).abs() < SIGHTINGS_APART));
            self.recent[self.surveyed % RECENT] = (print, time);
        }
        self.surveyed += 1;
    }

    pub fn tcp_share(&self) -> f64 {
        if self.looked_at.1 > 0.0 { (self.looked_at.1 / self.looked_at.0).min(1.0) } else { 0.0 }
    }

    pub fn tell(&self, selection: &Selection, notes: &mut Notes) {
        self.ways.warn_of_both(selection, notes);
        if self.twice > 0 {
            let percent = 100.0 * self.twice as f64 / self.surveyed as f64;
            let message = format!(
                "{percent:.1}% of the packets are duplicates, seen twice as on a mirror port or on two interfaces, and count \
                 twice; take one side with --direction, --series or --vlan, or remove them with editcap -d"
            );
            notes.flaw(self.twice, self.surveyed, message);
        }
        if self.offloaded > 0.0 {
            let message = format!(
                "{:.1}% of the traffic is in packets of up to {} B, which offload (TSO or GRO) makes and no line carries, so \
                 sizes and bursts are wrong; capture on a mirror port, or after ethtool -K DEV tso off gso off gro off",
                100.0 * self.offloaded / self.volume,
                self.longest
            );
            notes.flaw_in_share(self.offloaded / self.volume, message);
        }
    }
}
