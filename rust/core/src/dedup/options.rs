//! The options of one run.

/// Which unpaired reads stop short of their molecule's end.
#[derive(Clone, Copy)]
pub enum Unfinished {
    /// Those of a length at which a read group's reads pile up.
    Detect,
    /// Those of this length or more.
    From(usize),
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Names the read group of inputs that have none.
    pub sample: &'a str,
    pub unfinished: Unfinished,
    pub consensus: bool,
    pub mark: bool,
}
