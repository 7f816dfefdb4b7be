//! The engine and its sources together, on text made here.

use std::io::{Read, Write};

use flate2::{Compression, read::MultiGzDecoder, write::GzEncoder};

use super::*;
use crate::io::reads::{Inputs, Pairing, Source};

fn fastq(numbers: impl Iterator<Item = usize>) -> Vec<u8> {
    let record = |n: usize| {
        let bases = &"GATTACAN".repeat(9)[..n % 70];
        format!("@read{n} x\n{bases}\n+\n{}\n", "5".repeat(bases.len()))
    };
    numbers.map(record).collect::<String>().into_bytes()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// Every read, dealt round `count` files a template at a time.
fn copy(files: &[&[u8]], pairing: Pairing, threads: usize, count: usize) -> Result<Vec<Vec<u8>>> {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::default());
    let inputs = Inputs {
        reads: "one".into(),
        mates: files.get(1).map(|_| "two".into()),
        pairing,
        ..Inputs::default()
    };
    let paths = (0..count).map(|number| folder.path().join(number.to_string()));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.unwrap().install(|| {
        let streams = files.iter().map(|&file| Box::new(file) as _).collect();
        let mut source = Source::from_streams(&inputs, streams, &monitor)?;
        source.sample(3000)?;
        let mut sinks = Sinks::none();
        let created = paths.clone().map(|it| sinks.create(&it, Packing::FAST));
        let created = created.collect::<Result<Vec<_>>>()?;
        let work = |(): &mut (), chunk: &crate::io::reads::Chunk, output: &mut Output| {
            for template in chunk.templates() {
                let sink = created[template.first.bases.len() % count];
                (template.reads()).for_each(|(_, read)| read.write_fastq(output.to(sink)));
            }
            Ok(())
        };
        run(&source, sinks, &monitor, || (), work, Ok)
    })?;
    let unpack = |path| {
        let mut text = Vec::new();
        let mut file = MultiGzDecoder::new(std::fs::File::open(path).unwrap());
        file.read_to_end(&mut text).unwrap();
        text
    };
    Ok(paths.map(unpack).collect())
}

fn refusal(files: &[&[u8]]) -> String {
    copy(files, Pairing::Detect, 3, 1).unwrap_err().to_string()
}

#[test]
fn order_is_kept_for_any_threads_and_members() {
    let text = fastq(0..20_000);
    let packed: Vec<u8> = text.chunks(77_777).flat_map(gzip).collect();
    let both = fastq((0..40_000).map(|n| n / 2));
    for threads in [1, 5] {
        assert!(copy(&[&text, &packed], Pairing::Detect, threads, 1).unwrap()[0] == both);
        assert!(copy(&[&both], Pairing::Detect, threads, 1).unwrap()[0] == both);
    }
}

#[test]
fn more_files_than_stay_open_each_get_their_own_reads() {
    let files = copy(&[&fastq(0..90_000)], Pairing::Single, 3, 70).unwrap();
    assert!((0..70).all(|file| files[file] == fastq((file..90_000).step_by(70))));
}

#[test]
fn untidy_text_reads_as_clean_text() {
    let untidy = b"\xef\xbb\xbf@a\r\nac.T\r\n+a\r\nhhB@\r\n\r\n@b\r\nA\r\n+\r\nh";
    let clean = copy(&[untidy], Pairing::Mixed, 2, 1).unwrap();
    assert_eq!(clean[0], b"@a\nACNT\n+\nII#!\n@b\nA\n+\nI\n");
    assert!(copy(&[b""], Pairing::Detect, 2, 1).unwrap()[0].is_empty());
}

#[test]
fn faults_name_their_file_and_record() {
    let text = fastq(0..9000);
    let skipping = fastq((0..9000).filter(|&n| n != 7000));
    assert!(refusal(&[&text, &skipping]).starts_with("two, record 7001: out of step"));
    assert!(refusal(&[&text, &fastq(0..8999)]).starts_with("two, record 9000: the file ends"));
    assert!(refusal(&[&fastq(0..8192), &text]).starts_with("one, record 8193: the file ends"));
    assert!(refusal(&[&text[..text.len() - 9]]).ends_with("truncated"));
    assert!(refusal(&[&gzip(&text)[..9000]]).ends_with("truncated"));
    assert!(refusal(&[&fastq((1..99).map(|n| n / 2))]).starts_with("one, record 1: mates are"));
    let unequal = refusal(&[b"@a\nACGT\n+\nIII\n@b\nA\n+\nI\n"]);
    assert_eq!(unequal, "one, record 1: it has 4 bases but 3 qualities");
}

#[test]
fn a_large_file_is_sampled_past_its_start_and_still_read_whole() {
    let (file, monitor) = (tempfile::NamedTempFile::new().unwrap(), Monitor::default());
    std::fs::write(&file, fastq(0..300_000)).unwrap();
    let inputs = Inputs {
        reads: file.path().into(),
        ..Inputs::default()
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build();
    pool.unwrap().install(|| {
        let mut source = Source::open(&inputs, &monitor).unwrap();
        let sample = source.sample(1000).unwrap();
        assert!(sample.templates().count() >= 1000);
        assert!(sample.templates().all(|it| it.first.name() != b"read0"));
        run(
            &source,
            Sinks::none(),
            &monitor,
            || (),
            |_, _, _| Ok(()),
            Ok,
        )
        .unwrap();
    });
    assert_eq!(monitor.reads(), 300_000);
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn damaged_text_is_refused_or_read_as_valid_fastq(
        damage in proptest::collection::vec((0..400usize, "[@+\n\r \0A\u{feff}]{0,2}"), 1..4),
        pairing in proptest::sample::select(vec![Pairing::Detect, Pairing::Mixed]),
    ) {
        let mut text = fastq((0..24).map(|n| n / 2));
        for (at, bytes) in damage {
            text.splice(at..at + 1, bytes.bytes());
        }
        if let Ok(once) = copy(&[&text], pairing, 1, 1) {
            let lines: Vec<_> = once[0].split(|&byte| byte == b'\n').collect();
            for record in lines.chunks_exact(4) {
                assert!(record[0][0] == b'@' && record[1].len() == record[3].len());
                assert!(record[1].iter().all(u8::is_ascii_uppercase));
                assert!(record[3].iter().all(u8::is_ascii_graphic));
            }
        }
    }
}
