use std::fs::{self, File};
use std::ops::Deref;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};

use serde_json::Value;
use tempfile::TempDir;

use super::{Client, Database, INPUTS, input, until};

/// The program, with none of the caller's own settings.
pub(crate) fn keelson() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_keelson"));
    std::env::vars_os()
        .filter(|(name, _)| name.to_string_lossy().starts_with("KEELSON_"))
        .for_each(|(name, _)| _ = command.env_remove(name));
    command.env("KEELSON_TEST_SABOTAGE", "1");
    command
}

/// A folder to run commands in.
pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn with(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        self.write(name, bytes);
        self
    }

    pub(crate) fn with_job(job: &Value) -> Self {
        Self::new().with("job.json", job.to_string())
    }

    /// With a copy of all that is in `tests/inputs`.
    pub(crate) fn with_inputs() -> Self {
        let names =
            fs::read_dir(INPUTS).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
        names.fold(Self::new(), |folder, name| folder.with(&name, input(&name)))
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Runs a command that must end with `code`. Returns its output, or for a failure, its errors. A `~` in `words`
    /// is a space within a word.
    #[track_caller]
    pub(crate) fn run(&self, words: &str, code: i32) -> String {
        let output = keelson()
            .args(words.split_whitespace().map(|word| word.replace('~', " ")))
            .current_dir(self.0.path())
            .output()
            .unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(code), "{words}: {errors}");
        if code == 0 { String::from_utf8(output.stdout).unwrap() } else { errors }
    }

    /// The result of `job.json`.
    #[track_caller]
    pub(crate) fn value(&self, flags: &str) -> Value {
        serde_json::from_str(&self.run(&format!("run job.json --json {flags}"), 0)).unwrap()
    }
}

/// A server or a worker. It is killed when dropped.
pub(crate) struct Process {
    child: Child,
    folder: Folder,
}

impl Process {
    pub(crate) fn spawn(words: &str, database: &str) -> Self {
        Self::spawn_from(keelson(), words, database)
    }

    pub(crate) fn spawn_from(mut command: Command, words: &str, database: &str) -> Self {
        let folder = Folder::new();
        let [out, log] = ["out", "log"].map(|name| File::create(folder.path(name)).unwrap());
        command
            .args(words.split_whitespace())
            .env("KEELSON_DATABASE", database)
            .env("KEELSON_LISTEN", "127.0.0.1:0");
        Self { child: command.stdout(out).stderr(log).spawn().unwrap(), folder }
    }

    #[cfg(target_os = "linux")]
    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn output(&self) -> String {
        String::from_utf8(self.folder.read("out")).unwrap()
    }

    pub(crate) fn log(&self) -> String {
        String::from_utf8(self.folder.read("log")).unwrap()
    }

    pub(crate) fn exit_status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    /// Waits until it listens.
    #[track_caller]
    pub(crate) fn client(&mut self) -> Client {
        until("the process to listen", || {
            assert!(self.exit_status().is_none(), "{}", self.log());
            Some(Client::new(self.output().split_once("http://")?.1.split_once('\n')?.0))
        })
    }

    /// `name` is such as `STOP`.
    #[cfg(unix)]
    pub(crate) fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    /// A path as the process sees it, with any mounts of its own.
    #[cfg(target_os = "linux")]
    pub(crate) fn path_within(&self, path: &std::path::Path) -> PathBuf {
        format!("/proc/{}/root{}", self.child.id(), path.display()).into()
    }

    /// Sends SIGTERM, and waits.
    #[cfg(unix)]
    pub(crate) fn terminate(&mut self) -> ExitStatus {
        self.signal("TERM");
        until("the process to drain", || self.exit_status())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            log.lines()
                .filter(|line| !line.contains("answered"))
                .take(40)
                .for_each(|line| eprintln!("{line}"));
        }
    }
}

/// A server on a database of its own.
pub(crate) struct Service {
    pub(crate) process: Process,
    pub(crate) database: Database,
    client: Client,
}

impl Service {
    pub(crate) fn start(flags: &str) -> Self {
        Self::on(Database::new(), flags)
    }

    pub(crate) fn on(database: Database, flags: &str) -> Self {
        let mut process = Process::spawn(&format!("serve {flags}"), &database.url);
        Self { client: process.client(), process, database }
    }

    /// Kills the server outright, and starts another.
    pub(crate) fn restart(self, flags: &str) -> Self {
        drop(self.process);
        Self::on(self.database, flags)
    }

    pub(crate) fn worker(&self, flags: &str) -> Process {
        Process::spawn(&format!("worker {flags}"), &self.database.url)
    }

    /// A worker that no job's name can sabotage.
    pub(crate) fn sound_worker(&self, flags: &str) -> Process {
        let mut command = keelson();
        command.env_remove("KEELSON_TEST_SABOTAGE");
        Process::spawn_from(command, &format!("worker {flags}"), &self.database.url)
    }
}

impl Deref for Service {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
