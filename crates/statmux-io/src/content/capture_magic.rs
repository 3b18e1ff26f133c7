//! The words that begin a pcapng section, and a pcap file of either resolution.

pub const SECTION: u32 = 0x0a0d_0d0a;
pub const MICROSECONDS: u32 = 0xa1b2_c3d4;
pub const NANOSECONDS: u32 = 0xa1b2_3c4d;

pub fn is_capture(start: &[u8]) -> bool {
    start.first_chunk().is_some_and(|&magic| {
        [u32::from_le_bytes(magic), u32::from_be_bytes(magic)]
            .iter()
            .any(|word| [SECTION, MICROSECONDS, NANOSECONDS].contains(word))
    })
}
