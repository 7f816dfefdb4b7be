//! The records between the one being read and the one being written.
//!
//! A template joins its molecule's family once its place is known: at once for a single read, and
//! for a pair when the mate arrives. A family closes when the stream has passed every place where
//! another copy could start. It then joins any family of the same molecule: a whole one for the
//! reads that stop short, or one whose ends are a base or two away. Records leave in the order in
//! which they came, so the output is sorted.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque, hash_map};

use rustc_hash::FxHashMap;

use super::headers::Origin;
use super::molecule::{End, Molecule, is_second};
use super::survey::Survey;
use super::trimming::{LONGEST_TRIM, TRIMS};
use super::{Options, consensus, umis};
use crate::io::bam::mates::{MOST_APART, Placement};
use crate::io::bam::{Record, Writer, flag};
use crate::io::reads::Name;
use crate::{Monitor, Result};

/// A copy whose start is clipped by more than this is not found.
const LONGEST_CLIP: i64 = 300;
/// A mate further on than this is not waited for.
const LONGEST_WAIT: i32 = 2000;
/// As in Picard, poor bases add nothing to a copy's score.
const LEAST_GOOD_QUALITY: u8 = 15;

#[derive(Clone, Default)]
pub struct LibraryCounts {
    /// How many molecules were seen once, twice, and so on.
    pub copies: Vec<u64>,
    /// The distinct positions at which they start.
    pub positions: u64,
    /// Templates that were taken for trimmed copies of another.
    pub trimmed_copies: u64,
    /// Molecules that only their UMIs told from another.
    pub by_umi: u64,
    /// Templates that are two single reads of one name.
    pub unflagged_pairs: u64,
    last_position: Option<u64>,
}

pub struct Totals {
    pub records: u64,
    pub libraries: Vec<LibraryCounts>,
}

/// A record's number in the whole stream.
type Serial = u64;

#[derive(Clone, Copy)]
enum State {
    /// Unmapped, secondary, supplementary or failed: written as it came.
    Passing,
    AwaitingMate,
    /// The first record of a template in this family.
    Member(usize),
    /// The later record of a template, until the first is resolved.
    Mate,
    /// It shares the fate of a distant mate that has gone before.
    DistantMate,
    Kept,
    Duplicate,
}

struct Entry {
    /// Where its bytes start, counted through the whole stream.
    offset: usize,
    origin: Origin,
    state: State,
    mate: Option<Serial>,
    /// The member that joined the family before this one.
    earlier: Option<Serial>,
    /// Of a member: the highest is kept.
    score: u64,
}

#[derive(Clone, Copy)]
struct Family {
    key: (usize, Molecule),
    /// The [`order`](Record::order) past which no copy starts.
    closes: u64,
    latest: Serial,
    /// Its own members, without those of the families that joined it.
    size: u32,
}

/// The held records, by serial number.
#[derive(Default)]
struct Queue {
    entries: VecDeque<Entry>,
    first: Serial,
    data: Vec<u8>,
    /// The stream offset of `data`'s start.
    dropped: usize,
}

impl Queue {
    fn push(&mut self, record: Record, origin: Origin) -> Serial {
        let unused = self
            .entries
            .front()
            .map_or(self.data.len(), |e| e.offset - self.dropped);
        if unused > self.data.len() / 4 * 3 {
            self.data.drain(..unused);
            self.dropped += unused;
        }
        self.entries.push_back(Entry {
            offset: self.dropped + self.data.len(),
            origin,
            state: State::Passing,
            mate: None,
            earlier: None,
            score: 0,
        });
        self.data.extend_from_slice(record.bytes());
        self.first + self.entries.len() as u64 - 1
    }

    fn entry(&self, serial: Serial) -> &Entry {
        &self.entries[(serial - self.first) as usize]
    }

    fn entry_mut(&mut self, serial: Serial) -> &mut Entry {
        &mut self.entries[(serial - self.first) as usize]
    }

    fn record(&self, serial: Serial) -> Record<'_> {
        let bytes = &self.data[self.entry(serial).offset - self.dropped..];
        Record::all_checked(bytes)
            .next()
            .expect("an entry has a record")
    }

    /// The one or two records of the template that starts with this one.
    fn template(&self, serial: Serial) -> impl Iterator<Item = Serial> + use<> {
        std::iter::once(serial).chain(self.entry(serial).mate)
    }

    /// A family's members, from its latest.
    fn members(&self, latest: Serial) -> impl Iterator<Item = Serial> {
        std::iter::successors(Some(latest), |&at| self.entry(at).earlier)
    }

    /// What the mates of one template share, and no other in the same input.
    fn template_name(&self, serial: Serial) -> (u32, Vec<u8>) {
        let source = self.entry(serial).origin.source;
        (
            source,
            Name::of(self.record(serial).name()).template.to_vec(),
        )
    }
}

pub struct Window<'a> {
    writer: Writer,
    options: Options<'a>,
    survey: Survey,
    queue: Queue,
    families: Vec<Family>,
    free_families: Vec<usize>,
    open: FxHashMap<(usize, Molecule), usize>,
    /// The longest open family at each 5' end, in libraries that have unfinished reads.
    longest: FxHashMap<(usize, End), usize>,
    awaiting: FxHashMap<(u32, Vec<u8>), Serial>,
    /// Where each awaited mate is due.
    due: BinaryHeap<Reverse<(u64, Serial)>>,
    /// Whether each template whose distant mate is still to come was a duplicate.
    distant: FxHashMap<(u32, Vec<u8>), bool>,
    consensus: FxHashMap<Serial, Vec<u8>>,
    members: Vec<Serial>,
    changed: Vec<u8>,
    totals: Totals,
}

impl<'a> Window<'a> {
    pub fn new(writer: Writer, options: Options<'a>, survey: Survey) -> Self {
        Self {
            writer,
            options,
            queue: Queue::default(),
            families: Vec::new(),
            free_families: Vec::new(),
            open: FxHashMap::default(),
            longest: FxHashMap::default(),
            awaiting: FxHashMap::default(),
            due: BinaryHeap::new(),
            distant: FxHashMap::default(),
            consensus: FxHashMap::default(),
            members: Vec::new(),
            changed: Vec::new(),
            totals: Totals {
                records: 0,
                libraries: vec![LibraryCounts::default(); survey.libraries.len()],
            },
            survey,
        }
    }

    pub fn push(&mut self, record: Record, origin: Origin) -> Result<()> {
        self.give_up_mates(record.order());
        while self.release_one(record.order())? {}
        let serial = self.queue.push(record, origin);
        let alone = !record.is(flag::PAIRED);
        let nothing_mapped = record.is(flag::UNMAPPED) && (alone || record.is(flag::MATE_UNMAPPED));
        let aside = record.is(flag::SECONDARY | flag::SUPPLEMENTARY | flag::FAILED);
        if aside || nothing_mapped || record.contig() < 0 {
            // It stays `Passing`.
        } else if alone && self.survey.libraries[origin.library].has_unflagged_mates {
            self.pair_up_unflagged(serial, record, origin);
        } else if alone {
            self.join_alone(serial);
        } else {
            self.pair_up(serial, record);
        }
        Ok(())
    }

    pub fn finish(mut self, monitor: &Monitor) -> Result<Totals> {
        self.give_up_mates(u64::MAX);
        while self.release_one(u64::MAX)? {
            monitor.check()?;
        }
        self.writer.finish()?;
        Ok(self.totals)
    }

    fn pair_up(&mut self, serial: Serial, record: Record) {
        let name = self.queue.template_name(serial);
        if let Some(earlier) = self.awaiting.remove(&name) {
            let reads = [self.queue.record(earlier), record];
            if is_second(reads[0]) != is_second(record)
                && !reads.iter().all(|r| r.is(flag::UNMAPPED))
            {
                return self.join_pair([earlier, serial], Molecule::of_pair(reads));
            }
            self.join_alone(earlier);
        }
        let ahead = record.mate_position().saturating_sub(record.position());
        if record.mate_contig() == record.contig() && (0..=LONGEST_WAIT).contains(&ahead) {
            self.await_mate(name, serial, record.order() + ahead as u64);
        } else if let hash_map::Entry::Vacant(fate) = self.distant.entry(name) {
            if (record.mate_contig(), ahead) > (record.contig(), 0) {
                fate.insert(false);
            }
            self.join_alone(serial);
        } else {
            self.queue.entry_mut(serial).state = State::DistantMate;
        }
    }

    fn pair_up_unflagged(&mut self, serial: Serial, record: Record, origin: Origin) {
        let name = self.queue.template_name(serial);
        if let Some(earlier) = self.awaiting.remove(&name) {
            let reads = [self.queue.record(earlier), record];
            if self.queue.entry(earlier).origin.library == origin.library
                && Placement::of(reads[0]).is_of_one_molecule(Placement::of(record))
            {
                let molecule =
                    Molecule::of_unflagged_mates(reads, self.survey.reaches.of(record, origin));
                self.totals.libraries[origin.library].unflagged_pairs += 1;
                return self.join_pair([earlier, serial], molecule);
            }
            self.join_alone(earlier);
        }
        self.await_mate(name, serial, record.order() + MOST_APART as u64);
    }

    fn await_mate(&mut self, name: (u32, Vec<u8>), serial: Serial, due: u64) {
        self.queue.entry_mut(serial).state = State::AwaitingMate;
        self.awaiting.insert(name, serial);
        self.due.push(Reverse((due, serial)));
    }

    fn join_pair(&mut self, [earlier, later]: [Serial; 2], molecule: Molecule) {
        self.queue.entry_mut(earlier).mate = Some(later);
        self.queue.entry_mut(later).state = State::Mate;
        self.join(earlier, molecule, self.queue.record(later).position());
    }

    /// Stop waiting for mates that a filter has taken out of the file.
    fn give_up_mates(&mut self, order: u64) {
        while let Some(&Reverse((due, serial))) = self.due.peek()
            && due < order
        {
            self.due.pop();
            if serial >= self.queue.first
                && matches!(self.queue.entry(serial).state, State::AwaitingMate)
            {
                self.awaiting.remove(&self.queue.template_name(serial));
                self.join_alone(serial);
            }
        }
    }

    fn join_alone(&mut self, serial: Serial) {
        let (entry, record) = (self.queue.entry(serial), self.queue.record(serial));
        if record.is(flag::UNMAPPED) {
            self.queue.entry_mut(serial).state = State::Passing;
            return;
        }
        let reach = self.survey.reaches.of(record, entry.origin);
        let known_at = match entry.state {
            State::AwaitingMate if record.is(flag::PAIRED) => record.mate_position(),
            State::AwaitingMate => record.position().saturating_add(MOST_APART),
            _ => record.position(),
        };
        self.join(serial, Molecule::of_read(record, reach), known_at);
    }

    /// `known_at` is the position that the stream had to reach before the molecule was known.
    fn join(&mut self, serial: Serial, molecule: Molecule, known_at: i32) {
        let queue = &mut self.queue;
        let qualities: u64 = queue
            .template(serial)
            .map(|at| score(queue.record(at)))
            .sum();
        let key = (queue.entry(serial).origin.library, molecule);
        let (library, is_whole) = (
            &mut self.survey.libraries[key.0],
            matches!(molecule, Molecule::Whole(_)),
        );
        let number = *self.open.entry(key).or_insert_with(|| {
            // An unfinished read waits for any pair of its molecule to be whole.
            let wait =
                (library.has_pairs && !queue.record(serial).is(flag::PAIRED) && !is_whole) as i32;
            let last = molecule.last_start().max(known_at as i64)
                + LONGEST_CLIP
                + (wait * LONGEST_WAIT) as i64;
            let contig = queue.record(serial).contig() as u64;
            let family = Family {
                key,
                closes: contig << 32 | last.clamp(0, u32::MAX as i64) as u64,
                latest: serial,
                size: 0,
            };
            let number = self.free_families.pop().unwrap_or(self.families.len());
            match self.families.get_mut(number) {
                Some(slot) => *slot = family,
                None => self.families.push(family),
            }
            if let Molecule::Whole([start, _]) = molecule {
                if let Some(trim_model) = &mut library.trim_model {
                    trim_model.add(queue.record(serial).order());
                }
                if library.joins_starts {
                    let longest = self.longest.entry((key.0, start)).or_insert(number);
                    if self.families[*longest].key.1.length() < molecule.length() {
                        *longest = number;
                    }
                }
            }
            number
        });
        let (family, entry) = (&mut self.families[number], queue.entry_mut(serial));
        entry.state = State::Member(number);
        entry.earlier =
            Some(std::mem::replace(&mut family.latest, serial)).filter(|&s| s != serial);
        // A read that shows the whole molecule goes before any that does not.
        entry.score = (is_whole as u64) << 63 | qualities;
        family.size += 1;
    }

    /// Write or drop the oldest record, if the stream's reaching `order` settles its fate.
    fn release_one(&mut self, order: u64) -> Result<bool> {
        let serial = self.queue.first;
        let duplicate = match self.queue.entries.front().map(|entry| entry.state) {
            None | Some(State::AwaitingMate) => return Ok(false),
            Some(State::Member(family)) => {
                let closed = self.families[family].closes < order;
                if closed {
                    self.resolve(family);
                }
                return Ok(closed);
            }
            Some(State::Mate) => unreachable!("its earlier mate was resolved before it left"),
            Some(State::DistantMate) => self.distant.remove(&self.queue.template_name(serial)),
            Some(State::Passing) => None,
            Some(State::Kept) => Some(false),
            Some(State::Duplicate) => Some(true),
        };
        if duplicate != Some(true) || self.options.mark {
            let called = self
                .options
                .consensus
                .then(|| self.consensus.remove(&serial))
                .flatten();
            let mut record = called
                .as_deref()
                .map_or(self.queue.record(serial), Record::from_checked);
            if duplicate.is_some_and(|duplicate| duplicate != record.is(flag::DUPLICATE)) {
                self.changed.clear();
                record.copy_with(
                    record.flag() ^ flag::DUPLICATE,
                    record.tags(),
                    &mut self.changed,
                );
                record = Record::from_checked(&self.changed);
            }
            self.writer.write(record.bytes())?;
            self.totals.records += 1;
        }
        self.queue.entries.pop_front();
        self.queue.first += 1;
        Ok(true)
    }

    /// Settle a closed family's fate, unless it goes into another.
    fn resolve(&mut self, number: usize) {
        let (library, molecule) = self.families[number].key;
        let host = match molecule {
            Molecule::Whole([end, _]) => {
                if self.survey.libraries[library].joins_starts
                    && let Some(&start) = self
                        .open
                        .get(&(library, Molecule::Start { end, second: false }))
                    && self.is_start_of(start, number)
                {
                    self.absorb(number, start);
                }
                self.join_trimmed(number)
            }
            Molecule::Start { end, second: false } => {
                let whole = self.longest.get(&(library, end)).copied();
                whole.filter(|&whole| self.is_start_of(number, whole))
            }
            _ => None,
        };
        match host {
            Some(host) => self.absorb(host, number),
            None => self.keep_each_molecule(number),
        }
    }

    /// Whether the unfinished reads of one family may be of the molecule that starts where they do.
    fn is_start_of(&self, start: usize, whole: usize) -> bool {
        let [start, whole] = [start, whole].map(|number| &self.families[number]);
        let group = |serial| self.queue.entry(serial).origin.group;
        let has_trimmed_copies = self.survey.libraries[whole.key.0].trim_model.is_some();
        self.queue.members(start.latest).all(|member| {
            let read = self.queue.record(member);
            // So few bases of adapter go unnoticed in a single read. In one run, though, they
            // would go unnoticed in its copies too.
            let slack =
                LONGEST_TRIM * (has_trimmed_copies || group(member) != group(whole.latest)) as i64;
            let fits = whole.key.1.length() >= Some(read.read_length() as i64 - slack);
            fits && !read.is(flag::PAIRED)
        })
    }

    /// Take in the trimmed copies of a family, and return any of which it is one itself.
    fn join_trimmed(&mut self, number: usize) -> Option<usize> {
        let Family {
            key: (library, molecule),
            size,
            latest,
            ..
        } = self.families[number];
        let trim_model = self.survey.libraries[library].trim_model.as_ref()?;
        let (length, place) = (molecule.length()?, self.queue.record(latest).order());
        let copies = |inward: i64, trim: usize| {
            let neighbour = molecule.trimmed(TRIMS[trim].map(|bases| inward * bases))?;
            let other = *self.open.get(&(library, neighbour))?;
            let sizes = [size, self.families[other].size];
            (trim_model.are_copies(trim, sizes, length, place)).then_some(other)
        };
        let host = (0..TRIMS.len()).find_map(|trim| copies(-1, trim));
        let trimmed: [_; TRIMS.len()] = std::array::from_fn(|trim| copies(1, trim));
        for joining in trimmed.into_iter().flatten() {
            self.totals.libraries[library].trimmed_copies += self.families[joining].size as u64;
            self.absorb(number, joining);
        }
        self.totals.libraries[library].trimmed_copies += host.map_or(0, |_| size as u64);
        host
    }

    fn absorb(&mut self, host: usize, joining: usize) {
        self.close(joining);
        for &member in &self.members {
            let entry = self.queue.entry_mut(member);
            entry.state = State::Member(host);
            entry.earlier = Some(std::mem::replace(&mut self.families[host].latest, member));
        }
    }

    /// Forget a family, and leave its members in `members`.
    fn close(&mut self, number: usize) {
        let family = self.families[number];
        self.open.remove(&family.key);
        if let (library, Molecule::Whole([start, _])) = family.key
            && self.longest.get(&(library, start)) == Some(&number)
        {
            self.longest.remove(&(library, start));
        }
        self.free_families.push(number);
        self.members.clear();
        self.members.extend(self.queue.members(family.latest));
    }

    fn keep_each_molecule(&mut self, number: usize) {
        let key = self.families[number].key;
        self.close(number);
        let (counts, members) = (
            &mut self.totals.libraries[key.0],
            std::mem::take(&mut self.members),
        );
        let position = Some(self.queue.record(self.queue.first).order());
        counts.positions +=
            (std::mem::replace(&mut counts.last_position, position) != position) as u64;
        let umis = || {
            members
                .iter()
                .map(|&it| umis::umi_of(self.queue.record(it)))
        };
        if members.len() > 1 && umis().any(|umi| !umi.is_empty()) {
            let numbers = umis::molecules(&umis().collect::<Vec<_>>());
            let mut molecules = vec![Vec::new(); numbers.iter().max().map_or(0, |last| last + 1)];
            (numbers.into_iter().zip(&members))
                .for_each(|(at, &member)| molecules[at].push(member));
            counts.by_umi += molecules.len() as u64 - 1;
            molecules
                .iter()
                .for_each(|copies| self.keep_one(key, copies));
        } else {
            self.keep_one(key, &members);
        }
        self.members = members;
    }

    fn keep_one(&mut self, (library, molecule): (usize, Molecule), copies: &[Serial]) {
        let queue = &mut self.queue;
        let best = (copies.iter().copied()).max_by_key(|&it| (queue.entry(it).score, Reverse(it)));
        let best = best.expect("a molecule has a copy");
        for &member in copies {
            let duplicate = member != best;
            for serial in queue.template(member) {
                queue.entry_mut(serial).state = if duplicate {
                    State::Duplicate
                } else {
                    State::Kept
                };
            }
            if duplicate
                && matches!(molecule, Molecule::Distant { .. })
                && let Some(fate) = self.distant.get_mut(&queue.template_name(member))
            {
                *fate = true;
            }
        }

        let counts = &mut self.totals.libraries[library].copies;
        counts.resize(counts.len().max(copies.len()), 0);
        counts[copies.len() - 1] += 1;

        if self.options.consensus && copies.len() > 1 {
            for serial in queue.template(best) {
                let best = queue.record(serial);
                let side = |read: Record| (is_second(read), read.is(flag::REVERSE));
                let same_read = copies.iter().filter_map(|&member| {
                    let mut reads = queue.template(member).map(|copy| queue.record(copy));
                    reads.find(|&copy| side(copy) == side(best))
                });
                consensus::write(best, same_read, self.consensus.entry(serial).or_default());
            }
        }
    }
}

/// The sum of the qualities, which favours no allele. Mapping quality would favour the reference's.
fn score(record: Record) -> u64 {
    let good = |&quality: &u8| {
        let counted = (LEAST_GOOD_QUALITY..Record::NO_QUALITY).contains(&quality);
        quality as u32 * counted as u32
    };
    record
        .qualities()
        .iter()
        .map(good)
        .fold(0u32, u32::wrapping_add) as u64
}
