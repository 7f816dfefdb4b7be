//! SAM and BAM, as the site stages and `dedup` read them. The first byte chooses the options.
#![no_main]

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use adnars_core::alignments::{Region, Selection, Source, read_molecules};
use adnars_core::damage::edit::{Edit, write_edited};
use adnars_core::damage::sorted::Target;
use adnars_core::dedup::{Options, Unfinished, remove_duplicates_from};
use adnars_core::io::bam::{Batch, Header, Reader, differences, tags};
use adnars_core::{Monitor, Result};
use adnars_fuzz::{in_bgzf, scratch, use_one_thread, write};

/// Short, so that reads often run over its end.
const REFERENCE_LENGTH: u8 = 100;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    use_one_thread();
    let Some((&choices, data)) = data.split_first() else {
        return;
    };
    let [dedup, one, other] = [1, 2, 4].map(|bit| choices & bit != 0);
    let _ = match Header::starts(data) {
        true if dedup => remove_duplicates(&in_bgzf(data), one, other),
        true => molecules(&in_bgzf(data), one, other),
        false => molecules(data, one, other),
    };
});

fn molecules(file: &[u8], with_reference: bool, circular: bool) -> Result<()> {
    let (path, monitor) = (scratch("alignments"), Monitor::default());
    write(&path, file);
    let source = Source::open(&path, &path, &monitor)?;
    let reference: Arc<[u8]> = (0..REFERENCE_LENGTH).map(|at| at % 4).collect();
    let selection = Selection {
        region: circular.then(|| Region::whole(0)),
        circular,
        ..Selection::default()
    };
    let references = |_| Ok(with_reference.then(|| reference.clone()));
    read_molecules(&source, &selection, &references, &monitor, |molecule| {
        assert_eq!(molecule.bases.len(), molecule.qualities.len());
        assert_eq!(molecule.bases.len(), molecule.template.len());
        ControlFlow::Continue(())
    })?;
    let target = Target {
        bam: scratch("masked"),
        index: scratch("masked.bai"),
        scratch: scratch(""),
        description: String::new(),
    };
    let edits: Vec<_> = (source
        .libraries()
        .iter()
        .map(|_| Edit::Mask([[[3; 2]; 2]; 2])))
    .collect();
    write_edited(&source, &selection, &references, &edits, &target, &monitor).map(drop)
}

fn remove_duplicates(file: &[u8], consensus: bool, mark: bool) -> Result<()> {
    let open = || Reader::new(file, Path::new("input"));
    let (mut reader, mut batch) = (open()?, Batch::default());
    while reader.read_batch(&mut batch)? {
        for record in batch.iter() {
            let (cigar, mut letters) = (record.cigar().collect::<Vec<_>>(), Vec::new());
            record.letters(&mut letters);
            let md = tags::find(record.tags(), b"MD").and_then(|tag| tag.text());
            differences::reference_under(&cigar, &letters, md.unwrap_or_default());
        }
    }
    let options = Options {
        sample: "sample",
        unfinished: Unfinished::Detect,
        consensus,
        mark,
    };
    let (bam, index, monitor) = (scratch("out"), scratch("out.bai"), Monitor::default());
    let summary = remove_duplicates_from(vec![open()?], &bam, &index, options, &monitor)?;
    let (mut written, mut records) = (Reader::open(&bam).unwrap(), 0);
    while written.read_batch(&mut batch).unwrap() {
        records += batch.len() as u64;
    }
    assert_eq!(records, summary.records_out);
    assert!(!mark || records == summary.records_in);
    Ok(())
}
