use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use super::{Database, until};

/// Stands between a process and PostgreSQL, on loopback. A silent connection passes nothing, not even its closing.
pub(crate) struct Relay {
    /// The database's, by way of the relay.
    pub(crate) url: String,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The connections so far, which numbers them.
    made: usize,
    /// Those with a lower number are silent.
    silent_below: usize,
    /// All go silent when a client is about to send this.
    trigger: Option<&'static str>,
    queries: usize,
    has_ended: bool,
}

impl Relay {
    pub(crate) fn to(database: &Database) -> Self {
        assert!(database.is_postgres(), "set KEELSON_TEST_POSTGRES");
        let server = database.address().to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url =
            database.url.replace(&server, &listener.local_addr().unwrap().to_string()) + "?sslmode=disable";
        let shared = Arc::new(Shared::default());
        let own = shared.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().map_while(Result::ok) {
                let number = {
                    let mut state = own.state();
                    state.made += 1;
                    state.made - 1
                };
                let Ok(server) = TcpStream::connect(&server) else { return };
                [&client, &server].iter().for_each(|stream| stream.set_nodelay(true).unwrap());
                let ends = [
                    (client.try_clone().unwrap(), server.try_clone().unwrap(), true),
                    (server, client, false),
                ];
                for (from, to, is_client) in ends {
                    let own = own.clone();
                    std::thread::spawn(move || own.pass(number, from, to, is_client));
                }
            }
        });
        Self { url, shared }
    }

    /// As in a failover: the connections so far go silent, and new ones work.
    pub(crate) fn silence_open_connections(&self) {
        let mut state = self.shared.state();
        state.silent_below = state.made;
    }

    pub(crate) fn silence(&self) {
        self.shared.state().silent_below = usize::MAX;
    }

    /// Goes silent when a client next sends `text`, which the server does not get.
    pub(crate) fn silence_at(&self, text: &'static str) {
        self.shared.state().trigger = Some(text);
    }

    #[track_caller]
    pub(crate) fn wait_for_silence(&self) {
        until("the relay to go silent", || (self.shared.state().silent_below > 0).then_some(()));
    }

    pub(crate) fn resume(&self) {
        self.shared.state().silent_below = 0;
        self.shared.changed.notify_all();
    }

    /// The statements run so far.
    pub(crate) fn queries(&self) -> usize {
        self.shared.state().queries
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.shared.state().has_ended = true;
        self.shared.changed.notify_all();
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn pass(&self, number: usize, mut from: TcpStream, mut to: TcpStream, is_client: bool) {
        let mut is_first = true;
        loop {
            let bytes = if is_client {
                request(&mut from, std::mem::take(&mut is_first))
            } else {
                some_bytes(&mut from)
            };
            let mut state = self.state();
            if let Some(bytes) = bytes.as_ref().filter(|_| is_client) {
                // A plain query, or the running of a prepared one.
                state.queries += usize::from(matches!(bytes[0], b'Q' | b'E'));
                if state.trigger.take_if(|text| String::from_utf8_lossy(bytes).contains(*text)).is_some() {
                    state.silent_below = usize::MAX;
                }
            }
            drop(self.changed.wait_while(state, |state| number < state.silent_below && !state.has_ended));
            if bytes.is_none_or(|bytes| to.write_all(&bytes).is_err()) {
                _ = to.shutdown(Shutdown::Both);
                return;
            }
        }
    }
}

/// A client's next message. An Execute comes with all up to its Sync, as it does in one packet. Cut between them, the server
/// holds the statement's locks until its keepalives fail, and a relay answers those for ever.
fn request(from: &mut TcpStream, is_first: bool) -> Option<Vec<u8>> {
    let mut bytes = message(from, is_first)?;
    let mut awaits_sync = !is_first && bytes[0] == b'E';
    while awaits_sync {
        let next = message(from, false)?;
        awaits_sync = next[0] != b'S';
        bytes.extend(next);
    }
    Some(bytes)
}

/// One message of PostgreSQL's protocol: a letter, which the first lacks, then its length and its body.
fn message(from: &mut TcpStream, is_first: bool) -> Option<Vec<u8>> {
    let head = if is_first { 4 } else { 5 };
    let mut bytes = vec![0; head];
    from.read_exact(&mut bytes).ok()?;
    let length = u32::from_be_bytes(*bytes.last_chunk()?) as usize;
    bytes.resize(head - 4 + length, 0);
    from.read_exact(&mut bytes[head..]).ok().map(|()| bytes)
}

fn some_bytes(from: &mut TcpStream) -> Option<Vec<u8>> {
    let mut buffer = [0; 1 << 16];
    from.read(&mut buffer).ok().filter(|count| *count > 0).map(|count| buffer[..count].to_vec())
}
