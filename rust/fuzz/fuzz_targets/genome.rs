//! A genome's FASTA beside bwa's packed bases. The first byte says how many of the rest are packed.
#![no_main]

use std::path::Path;

use adnars_core::Monitor;
use adnars_core::map::genome::compare_streams;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&size, rest)) = data.split_first() else {
        return;
    };
    let (pac, fasta) = rest.split_at(rest.len().min(size as usize));
    if let Ok(found) = compare_streams(fasta, pac, Path::new("genome"), &Monitor::default()) {
        let bases: u64 = found.lengths.iter().sum();
        assert_eq!(found.names.len(), found.lengths.len());
        assert!(bases - found.ambiguous - found.differing <= 4 * pac.len() as u64);
    }
});
