//! Signed archives, and `keelson verify`.

use ed25519_dalek::{Signer, SigningKey};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::inforce::CLEAN;
use crate::support::{
    Folder, Process, Service, assert_has, example, example_names, example_with, gzip, unzip, zip,
};

type Files = Vec<(String, Vec<u8>)>;

fn file<'a>(files: &'a mut Files, name: &str) -> &'a mut Vec<u8> {
    &mut files.iter_mut().find(|(own, _)| own == name).unwrap().1
}

#[track_caller]
fn verify(archive: &[u8], flags: &str, code: i32) -> String {
    Folder::new().with("run.zip", archive).run(&format!("verify run.zip {flags}"), code)
}

/// The archive of the `keel` example, signed with a secret of all sevens.
fn signed_by_sevens() -> Files {
    let folder = Folder::with_job(&example("keel")).with("secret", hex::encode([7; 32]));
    folder.run("run job.json --archive run.zip --signing-key secret", 0);
    unzip(&folder.read("run.zip"))
}

/// What the holder of the key could do to a changed archive.
fn sign_again(files: &mut Files, change: impl Fn(&mut Value)) -> Vec<u8> {
    let mut manifest: Value = serde_json::from_slice(file(files, "manifest.json")).unwrap();
    for (name, entry) in manifest["files"].as_object_mut().unwrap() {
        *entry = json!({"sha256": hex::encode(Sha256::digest(file(files, name))), "bytes": file(files, name).len()});
    }
    change(&mut manifest);
    *file(files, "manifest.json") = manifest.to_string().into_bytes();
    *file(files, "manifest.sig") =
        SigningKey::from_bytes(&[7; 32]).sign(manifest.to_string().as_bytes()).to_bytes().to_vec();
    zip(files)
}

#[test]
fn an_archive_stands_alone_under_the_deployments_one_key() {
    let service = Service::start("");
    let extract = gzip(CLEAN.replace("id,", "No,") + "bad,row\n");
    let mut job = example_with(
        "keel",
        json!({"contracts": null, "inforce": service.upload("/v1/inforce?on_error=skip&columns=No=id", &extract)}),
    );
    job["assumptions"]["mortality"]["table"] = json!({"upload": service.upload("/v1/mortality-tables?age_basis=nearest_birthday", "age,q\n60,0.1\n61,0.1\n62,0.1\n63,0.1\n64,0.1\n65,0.2\n66,0.3\n67,0.4\n68,0.5\n69,1\n")});
    let (route, key) = (service.submit(&job), service.get("/v1/signing-key").json(200));
    service.ended(&route);
    let archive = service.get(&format!("{route}/archive")).body;

    let service = service.restart("");
    let mut second = Process::spawn("serve", &service.database.url);
    assert!(second.client().get(&format!("{route}/archive")).body == archive);
    let mut files = unzip(&archive);
    assert_eq!(
        (file(&mut files, "inforce/extract.gz").clone(), file(&mut files, "job/posted.json").clone()),
        (extract, job.to_string().into_bytes())
    );
    assert_eq!(*file(&mut files, "report.html"), service.get(&format!("{route}/report")).body);
    drop((second, service));

    assert_has(
        verify(&archive, "", 0),
        &format!("{}, which was not checked", key["fingerprint"].as_str().unwrap()),
    );
    let checked = Folder::new()
        .with("run.zip", &archive)
        .with("key.json", key.to_string())
        .run("verify run.zip --key key.json --cpu baseline", 0);
    assert_has(&checked, "which is the key given");
    assert_has(&checked, "match to the bit");
    let other = hex::encode(SigningKey::from_bytes(&[7; 32]).verifying_key());
    assert_has(verify(&archive, &format!("--key {other}"), 2), "not by the one given");
}

#[test]
fn every_example_is_archived_and_verified_with_no_server() {
    for name in example_names() {
        let mut job = example(&name);
        if job["method"] == "factor_table" {
            (job["scenarios"]["count"], job["options"]["grid"]) =
                (20.into(), json!({"ages": [80], "fund_classes": ["balanced"]}));
        }
        let folder = Folder::with_job(&job);
        folder.run("run job.json --archive run.zip --signing-key keys/new", 0);
        assert_has(verify(&folder.read("run.zip"), "", 0), "match to the bit");
    }
    let folder = Folder::with_job(&example("cte")).with("block.csv", CLEAN);
    folder.run("run job.json --inforce block.csv --archive run.zip --signing-key new", 0);
    assert_has(verify(&folder.read("run.zip"), "", 0), "match to the bit");
}

#[test]
fn any_changed_missing_or_added_file_fails_by_name() {
    let files = signed_by_sevens();
    verify(&zip(&files), "", 0);
    for at in 0..files.len() {
        let mut changed = files.clone();
        *changed[at].1.last_mut().unwrap() ^= 0x2a;
        assert_has(verify(&zip(&changed), "", 2), &files[at].0);
        changed.remove(at);
        assert_has(verify(&zip(&changed), "", 2), &format!("{}: is missing", files[at].0));
    }
    for (name, cause) in [
        ("results/more.csv", "has been added"),
        ("__MACOSX/x", "has been added"),
        ("../x", "is a path that climbs out"),
        ("/x", "is a path that climbs out"),
    ] {
        assert_has(
            verify(&zip(&[&files[..], &[(name.to_owned(), vec![1])]].concat()), "", 2),
            &format!("{name}: {cause}"),
        );
    }
    assert_has(verify(&zip(&[("manifest.json", vec![0; 100 << 20])]), "", 2), "times its size");
    assert_has(verify(b"not a zip", "", 2), "cannot be unpacked");
}

#[test]
fn a_column_that_an_archives_release_did_not_read_stays_unread() {
    let extract = |header: &str| {
        let (own, rows) = CLEAN.split_once('\n').unwrap();
        format!("{own},{header}\n{}", rows.replace('\n', ",0.03\n"))
    };
    let folder = Folder::with_job(&example_with("keel", json!({"contracts": null})))
        .with("in.csv", extract("unknown"))
        .with("secret", hex::encode([7; 32]));
    folder.run("run job.json --inforce in.csv --archive run.zip --signing-key secret", 0);
    let mut files = unzip(&folder.read("run.zip"));
    let (_, kept) = files.iter_mut().find(|(_, bytes)| *bytes == extract("unknown").as_bytes()).unwrap();
    *kept = extract("me_charge").into_bytes();
    assert_has(verify(&sign_again(&mut files, |_| {}), "", 0), "match to the bit");
}

#[test]
fn a_well_signed_wrong_figure_is_found() {
    let nudged = |by: f64| {
        let mut files = signed_by_sevens();
        let rows = String::from_utf8(file(&mut files, "results/contracts.jsonl").clone()).unwrap();
        let mut rows: Vec<Value> = rows.lines().map(|row| serde_json::from_str(row).unwrap()).collect();
        rows[2]["reserve"] = (rows[2]["reserve"].as_f64().unwrap() + by).into();
        *file(&mut files, "results/contracts.jsonl") =
            rows.iter().map(|row| format!("{row}\n")).collect::<String>().into_bytes();
        files
    };
    let earlier = |manifest: &mut Value| manifest["engine_version"] = "0.0.1".into();
    assert_has(
        verify(&sign_again(&mut nudged(1e-9), |_| {}), "", 2),
        "results/contracts.jsonl line 3 /reserve",
    );
    assert_has(verify(&sign_again(&mut nudged(1e-9), earlier), "", 0), "1 of them to nine digits");
    assert_has(verify(&sign_again(&mut nudged(0.01), earlier), "", 2), "line 3 /reserve");
    assert_has(
        verify(&sign_again(&mut nudged(0.0), |manifest| manifest["format"] = 2.into()), "", 2),
        "later release",
    );

    let mut files = signed_by_sevens();
    let input = String::from_utf8(file(&mut files, "job/input.json").clone()).unwrap();
    *file(&mut files, "job/input.json") =
        input.replace("\"iam_2012_basic\"", "{\"file\":\"run.zip\"}").into_bytes();
    assert_has(verify(&sign_again(&mut files, |_| {}), "", 2), "is not in the archive");
}
