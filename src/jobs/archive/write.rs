//! Packs, hashes and signs an archive.

use std::io::{self, Seek, Write};

use indexmap::IndexMap;
use sha2::{Digest, Sha256};
use zip::CompressionMethod::{self, Deflated, Stored};
use zip::write::{SimpleFileOptions, ZipWriter};

use super::{
    CONTROL_TOTALS, FORMAT, FileEntry, INPUT, MANIFEST, Manifest, RESULT, SIGNATURE, Signer, SourceEntry,
    Sources,
};
use crate::error::Result;
use crate::formats::rows::write_csv;
use crate::jobs::block::INFORCE;
use crate::jobs::run::Run;
use crate::store::timestamp;

/// The same run and key always give the same bytes. Each file's size is written ahead of it, as a reader of a stream needs.
pub(crate) fn write(
    run: &Run,
    sources: &Sources,
    report: &str,
    signer: &Signer,
    out: impl Write + Seek,
) -> Result<()> {
    let mut zip =
        Packer { zip: ZipWriter::new(out), hasher: Sha256::new(), bytes: 0, files: IndexMap::new() };
    zip.add("report.html", |out| Ok(out.write_all(report.as_bytes())?))?;
    zip.add("job/posted.json", |out| Ok(sources.posted.write_to(out)?))?;
    zip.add(INPUT, |out| sources.input.write(out))?;
    let mut entries = IndexMap::new();
    for (number, source) in (1..).zip(&sources.files) {
        let stem =
            if source.pointer == INFORCE { "inforce/extract".to_owned() } else { format!("tables/{number}") };
        let extension = extension(&source.file.start()?);
        let path = format!("{stem}.{extension}");
        // Packing gigabytes a second time would take minutes, and gain nothing.
        let method = if matches!(extension, "gz" | "zip") { Stored } else { Deflated };
        zip.add_by(method, &path, |out| source.file.write_to(out))?;
        entries.insert(source.pointer.clone(), SourceEntry { path, options: source.options.clone() });
    }
    if let Some(report) = &run.inforce {
        zip.add(CONTROL_TOTALS, |out| Ok(writeln!(out, "{report:#}")?))?;
    }
    if let Some(mapping) = entries.get(INFORCE).and_then(|entry| entry.options.get("mapping")) {
        zip.add("inforce/mapping.json", |out| Ok(writeln!(out, "{mapping:#}")?))?;
    }
    if sources.set_aside.len() > 0 {
        zip.add("inforce/set-aside.csv", |out| write_csv(&sources.set_aside, out))?;
    }
    zip.add(RESULT, |out| Ok(writeln!(out, "{:#}", run.result)?))?;
    for (name, rows) in run.rows.named().into_iter().filter(|(_, rows)| rows.len() > 0) {
        zip.add(&format!("results/{name}.jsonl"), |out| Ok(rows.write_to(out)?))?;
        zip.add(&format!("results/{name}.csv"), |out| write_csv(rows, out))?;
    }

    if run.set_aside.len() > 0 {
        zip.add("results/set-aside.csv", |out| write_csv(&run.set_aside, out))?;
    }

    let about = run.about.as_ref();
    let manifest = Manifest {
        format: FORMAT,
        engine_version: serde_json::from_value(run.result["engine_version"].clone())?,
        rules_version: serde_json::from_value(run.result["rules_version"].clone())?,
        job: serde_json::json!({"id": about.map(|job| &job.id), "name": run.job["name"], "method": run.job["method"], "valuation_date": run.job["valuation_date"],
            "finished_at": about.and_then(|job| job.finished_at).map(timestamp)}),
        public_key: signer.public().to_string(),
        sources: entries,
        files: std::mem::take(&mut zip.files),
    };
    let manifest = serde_json::to_string_pretty(&manifest)? + "\n";
    zip.add(MANIFEST, |out| Ok(out.write_all(manifest.as_bytes())?))?;
    zip.add(SIGNATURE, |out| Ok(out.write_all(&signer.sign(manifest.as_bytes()))?))?;
    Ok(zip.zip.finish().map_err(io::Error::from)?.flush()?)
}

/// A guess that helps a person open the file. Keelson itself goes by the content.
fn extension(start: &[u8]) -> &'static str {
    let has = |name: &[u8]| start.windows(name.len()).any(|window| window == name);
    match start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start) {
        [0x1f, 0x8b, ..] => "gz",
        [b'P', b'A', b'R', b'1', ..] => "parquet",
        [0xd0, 0xcf, ..] => "xls",
        [b'P', b'K', 3, 4, ..] if has(b"opendocument.spreadsheet") => "ods",
        [b'P', b'K', 3, 4, ..] if has(b"xl/workbook.bin") => "xlsb",
        [b'P', b'K', 3, 4, ..] if has(b"[Content_Types].xml") || has(b"xl/") => "xlsx",
        [b'P', b'K', 3, 4, ..] => "zip",
        [b'<', ..] => "xml",
        [b'[' | b'{', ..] => "json",
        _ => "csv",
    }
}

/// Hashes each file as it packs it.
struct Packer<W: Write + Seek> {
    zip: ZipWriter<W>,
    hasher: Sha256,
    bytes: u64,
    files: IndexMap<String, FileEntry>,
}

impl<W: Write + Seek> Packer<W> {
    fn add(
        &mut self,
        path: &str,
        write: impl FnOnce(&mut io::BufWriter<&mut Self>) -> Result<()>,
    ) -> Result<()> {
        self.add_by(Deflated, path, write)
    }

    fn add_by(
        &mut self,
        method: CompressionMethod,
        path: &str,
        write: impl FnOnce(&mut io::BufWriter<&mut Self>) -> Result<()>,
    ) -> Result<()> {
        let options = SimpleFileOptions::default()
            .compression_method(method)
            .compression_level((method == Deflated).then_some(3))
            .last_modified_time(zip::DateTime::default())
            .large_file(true);
        self.zip.start_file(path, options).map_err(io::Error::from)?;
        let mut out = io::BufWriter::with_capacity(1 << 16, &mut *self);
        write(&mut out)?;
        out.into_inner().map_err(|error| error.into_error())?;
        let entry = FileEntry {
            sha256: hex::encode(self.hasher.finalize_reset()),
            bytes: std::mem::take(&mut self.bytes),
        };
        self.files.insert(path.to_owned(), entry);
        Ok(())
    }
}

impl<W: Write + Seek> Write for Packer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.zip.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        self.bytes += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
