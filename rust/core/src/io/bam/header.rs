//! A BAM file's header: its SAM text and its contigs.

/// The end of the last bin that a BAI index has.
pub const MAX_INDEXED_LENGTH: usize = (1 << 29) - 1;

const MAGIC: &[u8; 4] = b"BAM\x01";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contig {
    pub name: String,
    pub length: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Header {
    pub text: String,
    pub contigs: Vec<Contig>,
}

impl Header {
    pub fn starts(data: &[u8]) -> bool {
        data.starts_with(MAGIC)
    }

    /// The size that the counts at the start of `data` promise, as far as it holds them.
    pub fn least_size(data: &[u8]) -> usize {
        const SMALLEST_CONTIG: usize = 9;
        let number_at = |at: usize| take_number(&mut data.get(at..)?);
        let text_end = MAGIC.len() + 4 + number_at(MAGIC.len()).unwrap_or(0);
        text_end + SMALLEST_CONTIG * number_at(text_end).unwrap_or(0)
    }

    /// The header at the start of `data` and its size, or `None` until `data` holds all of it.
    pub fn decode(data: &[u8]) -> Option<(Self, usize)> {
        let mut rest = data.get(MAGIC.len()..)?;
        let text = take_text(&mut rest)?;
        let mut contigs = Vec::new();
        for _ in 0..take_number(&mut rest)? {
            contigs.push(Contig {
                name: take_text(&mut rest)?,
                length: take_number(&mut rest)?,
            });
        }
        Some((Self { text, contigs }, data.len() - rest.len()))
    }

    /// False where a contig is so long that the file needs a CSI index.
    pub fn fits_bai(&self) -> bool {
        (self.contigs.iter()).all(|contig| contig.length <= MAX_INDEXED_LENGTH)
    }

    /// The text's lines of one kind, such as `@RG`.
    pub fn lines<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a str> {
        let of_kind = move |line: &&str| line.split('\t').next() == Some(kind);
        self.text.lines().filter(of_kind)
    }

    /// Note that a command of adnars wrote the file, after whatever programs the text names.
    pub fn add_program(&mut self, command: &str) {
        let programs = self.lines("@PG");
        let earlier: Vec<_> = programs
            .filter_map(|line| header_field(line, "ID"))
            .collect();
        let mut id = format!("adnars-{command}");
        for repeat in 1.. {
            if !earlier.contains(&id.as_str()) {
                break;
            }
            id = format!("adnars-{command}.{repeat}");
        }
        let previous = earlier.last().map(|last| format!("\tPP:{last}"));
        let (previous, version) = (previous.unwrap_or_default(), env!("CARGO_PKG_VERSION"));
        self.text += &format!("@PG\tID:{id}\tPN:adnars{previous}\tVN:{version}\n");
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        let number = |value: usize| (value as u32).to_le_bytes();
        out.extend_from_slice(MAGIC);
        out.extend_from_slice(&number(self.text.len()));
        out.extend_from_slice(self.text.as_bytes());
        out.extend_from_slice(&number(self.contigs.len()));
        for contig in &self.contigs {
            out.extend_from_slice(&number(contig.name.len() + 1));
            out.extend_from_slice(contig.name.as_bytes());
            out.push(0);
            out.extend_from_slice(&number(contig.length));
        }
    }
}

/// An `@RG` line, with no line end, that Picard and GATK accept.
pub fn read_group_line(id: &str, sample: &str, library: Option<&str>) -> String {
    let library = library.map_or(String::new(), |name| format!("\tLB:{name}"));
    with_platform(&format!("@RG\tID:{id}\tSM:{sample}{library}"))
}

/// An `@RG` line with the `PL` that Picard insists on. No read says what made it.
pub fn with_platform(line: &str) -> String {
    match header_field(line, "PL") {
        Some(_) => line.to_owned(),
        None => format!("{line}\tPL:ILLUMINA"),
    }
}

/// The value of a header line's field, such as `ID`.
pub fn header_field<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    (line.split('\t')).find_map(|field| field.strip_prefix(name)?.strip_prefix(':'))
}

fn take_number(rest: &mut &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?) as usize)
}

fn take_text(rest: &mut &[u8]) -> Option<String> {
    let size = take_number(rest)?;
    let text = String::from_utf8_lossy(rest.split_off(..size)?);
    Some(text.trim_end_matches('\0').to_owned())
}
