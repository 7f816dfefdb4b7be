//! A phased panel, as VCF and as the reduced file. What the one gives, the other must hold.
#![no_main]

use std::path::Path;

use adnars_core::Monitor;
use adnars_core::xcontam::panel::{file, vcf};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    adnars_fuzz::use_one_thread();
    if let Ok(panel) = file::decode(data.to_vec()) {
        panel.frequencies_among(&vec![true; panel.samples.len()]);
    }
    for field in ["", "AF"] {
        let (name, is_x) = (Path::new("panel"), &|contig: &str| contig == "X");
        let (mut parts, monitor) = (data.chunks(997), Monitor::default());
        let more = |text: &mut Vec<u8>| Ok(parts.next().map(|part| text.extend(part)).is_some());
        let reduced = vcf::reduce(more, &vcf::Request { name, is_x, field }, &monitor);
        if let Ok(Ok(panel)) = reduced.map(|it| it.panel) {
            let path = adnars_fuzz::scratch("panel");
            file::write(&panel, &path, &monitor).expect("the temporary folder takes files");
            assert_eq!(file::read(&path, &monitor).ok(), Some(panel));
        }
    }
});
