//! The stored index of a panel of species. No size in it is trusted.
#![no_main]

use adnars_core::identify::index::Index;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(index) = Index::read(data, data.len() as u64) {
        let mut written = Vec::new();
        index.write(&mut written).expect("a vector takes any write");
        assert!(written.len() <= data.len());
    }
});
