//! One core's private cache: 256 KiB in sets of four lines, of which the least recently used goes.

const WAYS: usize = 4;
const SETS: usize = 1024;

/// A cache line's number in the arena.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LineId(pub u32);

/// How often a line has changed hands for writing. Only a copy of its present version is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Version(pub u32);

/// A line and its version, or zero for none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Entry(u64);

impl Entry {
    #[inline]
    fn new(line: LineId, version: Version) -> Self {
        Self(u64::from(line.0 + 1) << 32 | u64::from(version.0))
    }

    #[inline]
    fn is_of(self, line: LineId) -> bool {
        self.0 >> 32 == u64::from(line.0 + 1)
    }
}

/// Each set has its most recently used line first.
#[derive(Debug)]
pub struct Cache(Box<[[Entry; WAYS]; SETS]>);

impl Default for Cache {
    fn default() -> Self {
        Self(vec![[Entry::default(); WAYS]; SETS].try_into().expect("the length is right"))
    }
}

/// Hashed, since like records of all threads lie at the same place in their pages.
#[inline]
fn set_of(line: LineId) -> usize {
    (line.0.wrapping_mul(0x9E37_79B9) >> (u32::BITS - SETS.ilog2())) as usize
}

impl Cache {
    /// Whether it has this version of the line. If so, that counts as a use.
    #[inline]
    pub fn hit(&mut self, line: LineId, version: Version) -> bool {
        let (set, wanted) = (&mut self.0[set_of(line)], Entry::new(line, version));
        set[0] == wanted || set.contains(&wanted) && put_first(set, line, wanted)
    }

    /// Whether it has any version of the line.
    #[inline]
    pub fn has(&self, line: LineId) -> bool {
        self.0[set_of(line)].iter().any(|entry| entry.is_of(line))
    }

    #[inline]
    pub fn insert(&mut self, line: LineId, version: Version) {
        put_first(&mut self.0[set_of(line)], line, Entry::new(line, version));
    }
}

/// Says whether `entry` has replaced one of the same line, and not the oldest.
#[inline]
fn put_first(set: &mut [Entry; WAYS], line: LineId, mut entry: Entry) -> bool {
    set.iter_mut().any(|way| {
        entry = std::mem::replace(way, entry);
        entry.is_of(line)
    })
}
