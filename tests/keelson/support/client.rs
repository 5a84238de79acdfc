use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};

use serde_json::Value;
use ureq::http::{HeaderMap, Request};

use super::until;

#[derive(Clone)]
pub(crate) struct Client {
    /// Host and port.
    pub(crate) address: String,
    headers: Vec<(String, String)>,
}

#[derive(Debug)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Reply {
    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The JSON of a reply that must have this status.
    #[track_caller]
    pub(crate) fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{:.2000}", self.text());
        assert_eq!(
            self.header("content-type"),
            if status < 400 { "application/json" } else { "application/problem+json" }
        );
        serde_json::from_slice(&self.body).unwrap()
    }
}

/// An open stream of a job's events.
pub(crate) struct Events(BufReader<TcpStream>);

impl Iterator for Events {
    /// A status.
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        let data =
            |line: std::io::Result<String>| serde_json::from_str(line.unwrap().strip_prefix("data: ")?).ok();
        self.0.by_ref().lines().find_map(data)
    }
}

impl Client {
    pub(crate) fn new(address: &str) -> Self {
        Self { address: address.to_owned(), headers: Vec::new() }
    }

    pub(crate) fn with(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.to_owned(), value.to_owned()));
        client
    }

    pub(crate) fn with_key(&self, key: &str) -> Self {
        self.with("authorization", &format!("Bearer {key}"))
    }

    pub(crate) fn send(&self, method: &str, path: &str, body: &[u8]) -> Reply {
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().new_agent();
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let reply = if matches!(method, "POST" | "PUT") {
            agent.run(request.body(body).unwrap())
        } else {
            agent.run(request.body(()).unwrap())
        };
        let (head, body) = reply.unwrap().into_parts();
        let mut reply = Reply { status: head.status.as_u16(), headers: head.headers, body: Vec::new() };
        body.into_reader().read_to_end(&mut reply.body).unwrap();
        reply
    }

    pub(crate) fn get(&self, path: &str) -> Reply {
        self.send("GET", path, b"")
    }

    pub(crate) fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.send("POST", path, body.as_ref())
    }

    pub(crate) fn put(&self, path: &str, body: &Value) -> Reply {
        self.send("PUT", path, body.to_string().as_bytes())
    }

    /// Sends a GET over HTTP/1.0, whose reply has no chunks and ends with the connection.
    pub(crate) fn open(&self, path: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        // The bound only keeps a broken build from hanging.
        stream.set_read_timeout(Some(std::time::Duration::from_secs(240))).unwrap();
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        stream.write_all(format!("GET {path} HTTP/1.0\r\n{headers}\r\n").as_bytes()).unwrap();
        stream
    }

    pub(crate) fn events(&self, job: &str) -> Events {
        Events(BufReader::new(self.open(&format!("{job}/events"))))
    }

    #[track_caller]
    pub(crate) fn wait_until_ready(&self) {
        until("the process to be ready", || (self.get("/readyz").status == 200).then_some(()));
    }

    /// Sends these bytes and no more, and returns all that comes back.
    pub(crate) fn raw(&self, request: &str, then_hang_up: bool) -> String {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        if then_hang_up {
            stream.shutdown(Shutdown::Write).unwrap();
        }
        std::io::read_to_string(stream).unwrap()
    }

    /// Returns the upload's id.
    #[track_caller]
    pub(crate) fn upload(&self, path: &str, file: impl AsRef<[u8]>) -> String {
        self.post(path, file).json(201)["id"].as_str().unwrap().to_owned()
    }

    /// Returns the job's route.
    #[track_caller]
    pub(crate) fn submit(&self, job: &Value) -> String {
        format!("/v1/jobs/{}", self.post("/v1/jobs", job.to_string()).json(202)["id"].as_str().unwrap())
    }

    #[track_caller]
    pub(crate) fn status(&self, job: &str) -> Value {
        self.get(job).json(200)
    }

    /// The job's status once it has ended.
    #[track_caller]
    pub(crate) fn ended(&self, job: &str) -> Value {
        until("the job to end", || {
            Some(self.status(&format!("{job}?wait=5"))).filter(|status| !status["finished_at"].is_null())
        })
    }

    /// Waits until the job has stored a chunk. Returns how many it has.
    #[track_caller]
    pub(crate) fn under_way(&self, job: &str) -> u64 {
        until("a chunk to be done", || self.status(job)["chunks_done"].as_u64().filter(|done| *done > 0))
    }

    /// The result with all its rows, in the form that `keelson run --json` prints.
    #[track_caller]
    pub(crate) fn result(&self, job: &str) -> Value {
        let status = self.ended(job);
        assert_eq!(status["status"], "succeeded", "{status}");
        let mut result = self.get(&format!("{job}/result")).json(200);
        result.as_object_mut().unwrap().remove("input_sha256");
        for rows in ["contracts", "scenarios"] {
            result[rows] = self.items(&format!("{job}/{rows}?limit=2500")).into();
        }
        result
    }

    #[track_caller]
    pub(crate) fn value(&self, job: &Value) -> Value {
        self.result(&self.submit(job))
    }

    /// Every page of a list. `path` has a query already.
    #[track_caller]
    pub(crate) fn items(&self, path: &str) -> Vec<Value> {
        let (mut items, mut cursor) = (Vec::new(), String::new());
        loop {
            let mut page = self.get(&format!("{path}{cursor}")).json(200);
            items.append(page["items"].as_array_mut().unwrap());
            let Some(next) = page["next"].as_str() else { return items };
            cursor = format!("&cursor={next}");
        }
    }
}
