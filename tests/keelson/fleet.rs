//! Many processes on one PostgreSQL, and what may stand between them and it.

use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::faults::{CHUNKS, assert_undisturbed};
use crate::support::{
    Cluster, Database, Folder, Process, Relay, assert_has, example, free_port, keelson, long_job,
    unprivileged, until,
};

fn start_workers(count: usize, flags: &str, url: &str) -> Vec<Process> {
    let workers: Vec<_> = (0..count).map(|_| Process::spawn(&format!("worker {flags}"), url)).collect();
    until("the workers to start", || {
        workers.iter().all(|worker| worker.log().contains("started")).then_some(())
    });
    workers
}

#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn twenty_idle_workers_and_200_streams_make_under_50_queries_a_second() {
    let database = Database::new();
    let relay = Relay::to(&database);
    let mut server = Process::spawn("serve --workers 0", &relay.url);
    let client = server.client().with_key(&database.create_key("admin"));
    let job = r#"{"method": "scenario_set", "valuation_date": "2026-12-31", "scenarios": {"generator": "academy", "count": 1, "years": 1}}"#;
    let jobs: Vec<_> = (0..200).map(|_| client.submit(&serde_json::from_str(job).unwrap())).collect();
    // The jobs stay queued, and the workers find nothing to do.
    database.execute("DELETE FROM apalis.jobs").unwrap();
    let _workers = start_workers(20, "--workers 4", &relay.url);
    let mut streams: Vec<_> = jobs.iter().map(|job| client.events(job)).collect();
    assert!(streams.iter_mut().all(|stream| stream.next().unwrap()["status"] == "queued"));

    // A slow machine only lowers the rate.
    let before = relay.queries();
    let began = Instant::now();
    std::thread::sleep(Duration::from_secs(10));
    let rate = (relay.queries() - before) as f64 / began.elapsed().as_secs_f64();
    eprintln!("{rate:.1} queries a second");
    assert!(rate > 1.0 && rate < 50.0);
    client.post(&format!("{}/cancel", jobs[7]), "").json(200);
    assert_eq!(streams[7].next().unwrap()["status"], "cancelled");
}

#[test]
#[ignore = "needs the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn a_post_is_announced_to_the_workers_and_each_chunk_to_the_streams() {
    let database = Database::new();
    let mut server = Process::spawn("serve --workers 0", &database.url);
    let client = server.client();
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let heard = runtime.block_on(async {
        let mut listener = sqlx::postgres::PgListener::connect(&database.url).await.unwrap();
        listener.listen("keelson").await.unwrap();
        let job = client.submit(&long_job(CHUNKS));
        let _worker = Process::spawn("worker --workers 1", &database.url);
        let statuses = client.events(&job).count();
        assert!(statuses > CHUNKS / 2, "only {statuses} events came");
        listener.recv().await.unwrap().payload().to_owned()
    });
    assert_eq!(heard, "tasks");
}

#[test]
#[ignore = "needs PostgreSQL's programs, in the folder that KEELSON_TEST_POSTGRES_BIN names"]
fn twenty_busy_workers_fit_the_default_100_connections() {
    let cluster = Cluster::new();
    cluster.start();
    let mut server = Process::spawn("serve --workers 0 --lease 60", &cluster.url());
    let client = server.client();
    let workers = start_workers(20, "--workers 8 --lease 60", &cluster.url());
    let jobs = [(); 8].map(|()| client.submit(&long_job(CHUNKS)));
    jobs.iter().for_each(|job| assert_undisturbed(&client, job));
    assert!(workers.iter().filter(|worker| !worker.log().contains("too many clients")).count() == 20);
    assert!(!String::from_utf8(cluster.0.read("log")).unwrap().contains("too many clients"));
}

/// PgBouncer, in front of a database.
struct Pooler {
    url: String,
    child: Child,
    _folder: Folder,
}

impl Pooler {
    fn start(database: &Database, mode: &str) -> Self {
        let (host, port) = database.address().split_once(':').unwrap();
        let user = database.url.trim_start_matches("postgres://").split([':', '@']).next().unwrap();
        let own_port = free_port();
        let settings = format!(
            "[databases]\n* = host={host} port={port} user={user}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {own_port}\n\
            unix_socket_dir =\nauth_type = any\npool_mode = {mode}\n"
        );
        let folder = Folder::new().with("pgbouncer.ini", settings);
        let child = unprivileged("/usr/sbin/pgbouncer", &folder)
            .arg("pgbouncer.ini")
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let address = format!("127.0.0.1:{own_port}");
        until("PgBouncer to listen", || std::net::TcpStream::connect(&address).ok());
        Self { url: database.url.replace(database.address(), &address), child, _folder: folder }
    }
}

impl Drop for Pooler {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
#[ignore = "needs PgBouncer, and the PostgreSQL server that KEELSON_TEST_POSTGRES names"]
fn pgbouncer_serves_in_session_mode_and_is_refused_in_transaction_mode() {
    let database = Database::new();
    let by_transaction = Pooler::start(&database, "transaction");
    assert_has(
        Folder::new().run(&format!("serve --database {}", by_transaction.url), 1),
        "pool_mode = session",
    );

    // With that pooler still up, a lock left in one of its sessions would stop this start.
    let by_session = Pooler::start(&database, "session");
    let mut server = Process::spawn("serve --workers 0", &by_session.url);
    let _worker = Process::spawn("worker --workers 1", &by_session.url);
    let client = server.client();
    let job = client.submit(&example("cte"));
    assert_eq!(client.events(&job).last().unwrap()["status"], "succeeded");
    assert_eq!(client.result(&job), Folder::with_job(&example("cte")).value(""));
}

#[test]
#[ignore = "needs openssl, and PostgreSQL's programs in the folder that KEELSON_TEST_POSTGRES_BIN names"]
fn certificates_are_checked_as_psql_checks_them() {
    let cluster = Cluster::new();
    let folder = &cluster.0;
    let openssl = |words: &str| {
        let status = unprivileged("openssl", folder).args(words.split(' ')).stderr(Stdio::null()).status();
        assert!(status.unwrap().success(), "{words}");
    };
    let new_key = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";
    for authority in ["ours", "other"] {
        openssl(&format!("{new_key} -subj /CN={authority} -keyout {authority}.key -out {authority}.crt"));
    }
    openssl(&format!(
        "{new_key} -subj /CN=localhost -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE -CA ours.crt -CAkey ours.key -keyout data/server.key -out data/server.crt"
    ));
    let port = free_port();
    cluster.start_with(&format!("-h 127.0.0.1 -p {port} -c ssl=on"));

    for (host, query, system_store, connects) in [
        ("localhost", "sslmode=verify-full", "ours.crt", true),
        ("localhost", "sslmode=verify-full", "other.crt", false),
        ("localhost", "sslmode=verify-full&sslrootcert=ours.crt", "other.crt", true),
        ("127.0.0.1", "sslmode=verify-full&sslrootcert=ours.crt", "other.crt", false),
        ("127.0.0.1", "sslmode=require", "other.crt", true),
        ("127.0.0.1", "sslmode=require&sslrootcert=ours.crt", "other.crt", true),
        ("127.0.0.1", "sslmode=require&sslrootcert=other.crt", "other.crt", false),
        ("localhost", "sslmode=require&sslrootcert=missing.crt", "ours.crt", false),
        ("localhost", "sslrootcert=system", "ours.crt", true),
        ("localhost", "sslrootcert=system", "other.crt", false),
        ("localhost", "sslrootcert=system&sslmode=require", "ours.crt", false),
    ] {
        let url = format!("postgres://keelson@{host}:{port}/postgres?{query}");
        let mut command = keelson();
        command.args(["keys", "list", "--database", &url]).current_dir(folder.path(""));
        let output = command
            .env("SSL_CERT_FILE", system_store)
            .env_remove("SSL_CERT_DIR")
            .env("HOME", folder.path(""))
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.success(), connects, "{url} on {system_store}: {errors}");
    }
}
