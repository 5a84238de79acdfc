use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use super::Folder;

/// A command that runs in `folder`, and owns it. PostgreSQL and PgBouncer will not run as root.
pub(crate) fn unprivileged(program: &str, folder: &Folder) -> Command {
    const NOBODY: u32 = 65534;
    let mut command = Command::new(program);
    if [0, NOBODY].contains(&std::fs::metadata(folder.path("")).unwrap().uid()) {
        std::os::unix::fs::chown(folder.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
        command.uid(NOBODY).gid(NOBODY);
    }
    command.current_dir(folder.path("")).stdout(Stdio::null());
    command
}

/// A port that was free a moment ago.
pub(crate) fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A PostgreSQL server of the test's own, with the default settings and a socket in its folder.
pub(crate) struct Cluster(pub(crate) Folder);

impl Cluster {
    pub(crate) fn new() -> Self {
        let cluster = Self(Folder::new());
        assert!(cluster.run("initdb", &["-U", "keelson", "-A", "trust", "-E", "UTF8", "--no-sync"]));
        cluster
    }

    pub(crate) fn run(&self, program: &str, args: &[&str]) -> bool {
        let program = format!("{}/{program}", std::env::var("KEELSON_TEST_POSTGRES_BIN").unwrap());
        unprivileged(&program, &self.0).args(["-D", "data"]).args(args).status().unwrap().success()
    }

    pub(crate) fn start(&self) {
        self.start_with("-h ''");
    }

    pub(crate) fn start_with(&self, options: &str) {
        assert!(self.run(
            "pg_ctl",
            &["start", "-l", "log", "-o", &format!("{options} -k {}", self.0.path("").display())]
        ));
    }

    /// Of its socket.
    pub(crate) fn url(&self) -> String {
        format!("postgres://keelson@localhost/postgres?host={}", self.0.path("").display())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.run("pg_ctl", &["stop", "-m", "immediate"]);
    }
}
