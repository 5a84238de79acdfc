//! Reads a job's JSON, keeping every fault found on the way.

use std::collections::HashSet;
use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::lifted::Approach;
use super::repeats::Reading;
use super::size::{
    JsonSize, MOST_CONTRACT_BYTES, MOST_SETTING_BYTES, MOST_SETTING_VALUES, too_many_bytes, too_many_values,
};
use super::syntax::{cause, syntax_fault};
use super::{Job, MethodName, repeats, schema};
use crate::contract::Contract;
use crate::fault::{Fault, Faults, child};
use crate::uploads::Wanted;

/// A value in the tree of a job's settings, in serde's copies of that, and in the job.
const BYTES_A_VALUE: usize = 200;
/// Storing a contract never makes its text this many times as long, unless it is very short.
const MOST_STORED_GROWTH: usize = 4;

/// A job that has been read but not yet checked. Its faults so far come out of [`crate::Survey::finish`].
#[derive(Debug)]
pub struct Draft {
    pub(crate) job: Job,
    /// The contracts written in the job. One that could not be read leaves its id, if it has one.
    pub(crate) contracts: Option<Vec<Result<Contract, Option<String>>>>,
    pub(crate) faults: Faults,
    pub(crate) memory: ReadingMemory,
}

/// Roughly the memory that a job takes to read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadingMemory {
    /// Its `given` scenarios, which stay as long as it does.
    pub(crate) kept_bytes: usize,
    /// Its text as posted and as stored, and the tree of its settings.
    pub(crate) passing_bytes: usize,
}

impl Draft {
    /// Reads a job. It fails only when the faults leave too little to check further.
    pub fn read(text: &str) -> Result<Self, Faults> {
        let mut parts = Parts::default();
        let mut reader = serde_json::Deserializer::from_str(text);
        reader
            .deserialize_map(&mut parts)
            .and_then(|()| reader.end())
            .map_err(|error| syntax_fault(text, &error))?;
        let Parts { settings, reading, contracts, mut faults, contract_faults, .. } = parts;

        let named =
            ["products", "funds"].map(|field| (field, settings.get(field).is_some_and(|v| !v.is_null())));
        let mut settings = Value::Object(settings);
        let usable = schema::conform(&mut settings, "Job", "", &mut faults)
            // Without these, every contract would seem to name something unknown.
            && named.iter().all(|(field, given)| *given == settings.get(field).is_some());
        faults.append(contract_faults);
        match usable.then(|| Job::deserialize(&settings)) {
            Some(Ok(mut job)) => {
                let lifted_values = reading.lifted.iter().map(|lifted| lifted.series.values()).sum();
                reading.lifted.into_iter().for_each(|lifted| lifted.put_back(&mut job));
                job.fill_defaults();
                let memory = measure(&job, text, lifted_values, &mut faults);
                return Ok(Self { job, contracts, faults, memory });
            }
            Some(Err(error)) => faults.unreadable(Fault::at("", error.to_string())),
            None => {}
        }
        Err(faults)
    }

    /// The job, with its defaults filled in and without its contracts.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// Forgets the job's own contracts and in-force, for a host that has others. Returns how many were written.
    pub fn drop_contracts(&mut self) -> usize {
        self.job.inforce = None;
        self.job.options.benchmark.benchmark_grid = None;
        self.contracts.take().map_or(0, |contracts| contracts.len())
    }

    /// Adds the contracts of a benchmark's grid. A job read back from its input has them already.
    pub(crate) fn add_benchmark_grid(&mut self) {
        let job = &self.job;
        if job.method == MethodName::Benchmark
            && let Some(grid) = &job.options.benchmark.benchmark_grid
        {
            let contracts = self.contracts.get_or_insert_default();
            let known: HashSet<_> = contracts.iter().flatten().map(|contract| contract.id.clone()).collect();
            let points = grid.contracts(&job.products, job.valuation_date, &mut self.faults);
            contracts.extend(points.into_iter().filter(|contract| !known.contains(&contract.id)).map(Ok));
        }
    }

    /// The tables to load before the job is surveyed.
    pub fn wanted(&self) -> Vec<Wanted> {
        self.job.wanted()
    }

    /// Records why something that the job names at `pointer` could not be loaded.
    pub fn refuse(&mut self, pointer: &str, causes: Faults) {
        let mut placed = Faults::default();
        placed.absorb(causes, |fault| Fault { pointer: Some(pointer.to_owned()), ..fault });
        self.faults.append(placed);
    }
}

/// Also refuses a job that could not be read back once stored. `lifted_values` are those of its `given` scenarios.
fn measure(job: &Job, posted: &str, lifted_values: usize, faults: &mut Faults) -> ReadingMemory {
    let stored = JsonSize::stored(job);
    let tree_values = stored.values.saturating_sub(lifted_values);
    for (is_past, limit) in [
        (stored.counted_bytes() > MOST_SETTING_BYTES, too_many_bytes()),
        (tree_values > MOST_SETTING_VALUES, too_many_values()),
    ] {
        if is_past {
            faults.at(
                "",
                format!("is too large with its defaults and its numbers written out in full: {limit}"),
            );
        }
    }
    ReadingMemory {
        kept_bytes: lifted_values * size_of::<f64>(),
        passing_bytes: posted.len() + stored.bytes + tree_values * BYTES_A_VALUE,
    }
}

impl Job {
    /// The JSON pointer of the field `name` under `parent`, as a [`Fault`] writes it.
    pub fn pointer(parent: &str, name: &str) -> String {
        child(parent, name)
    }
}

impl Contract {
    /// Reads one contract from JSON. Each fault's pointer starts at the contract.
    pub fn from_json(text: &str) -> Result<Self, Faults> {
        let mut faults = Faults::default();
        match read_contract(text, &String::new, &mut faults) {
            Ok(contract) => faults.or(contract),
            Err(_) => Err(faults),
        }
    }
}

fn read_contract(
    text: &str,
    place: &dyn Fn() -> String,
    faults: &mut Faults,
) -> Result<Contract, Option<String>> {
    if text.len() <= MOST_CONTRACT_BYTES / MOST_STORED_GROWTH {
        return parse_contract(text, place, faults);
    }
    let fits = |size: JsonSize| size.counted_bytes() <= MOST_CONTRACT_BYTES;
    let mut detail = format!("is longer than {MOST_CONTRACT_BYTES} bytes");
    if fits(JsonSize::of_text(text)) {
        let contract = parse_contract(text, place, faults)?;
        if fits(JsonSize::stored(&contract)) {
            return Ok(contract);
        }
        detail += " with its numbers written out in full";
    }
    faults.unreadable(Fault::at(place(), detail));
    Err(None)
}

fn parse_contract(
    text: &str,
    place: &dyn Fn() -> String,
    faults: &mut Faults,
) -> Result<Contract, Option<String>> {
    // Serde alone is several times quicker, but it would also take a list for a contract.
    if let (true, Ok(contract)) = (text.trim_start().starts_with('{'), serde_json::from_str(text)) {
        return Ok(contract);
    }
    let pointer = place();
    let read = repeats::parse(text, &pointer, faults).and_then(|mut value| {
        if schema::conform(&mut value, "Contract", &pointer, faults) {
            Contract::deserialize(&value).map(Ok)
        } else {
            Ok(Err(value.get("id").and_then(Value::as_str).map(str::to_owned)))
        }
    });
    read.unwrap_or_else(|error| {
        faults.unreadable(Fault::at(pointer, cause(&error)));
        Err(None)
    })
}

/// Takes the job apart as it is read, so that a million contracts never become one JSON tree.
#[derive(Default)]
struct Parts {
    settings: Map<String, Value>,
    setting_bytes: usize,
    reading: Reading,
    contracts: Option<Vec<Result<Contract, Option<String>>>>,
    faults: Faults,
    contract_faults: Faults,
}

impl<'de> Visitor<'de> for &mut Parts {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a job, which is a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        while let Some(key) = object.next_key::<String>()? {
            let pointer = child("", &key);
            if self.settings.contains_key(&key) || (key == "contracts" && self.contracts.is_some()) {
                self.faults.unreadable(Fault::at(&pointer, "is given twice"));
            }
            if key == "contracts" {
                object.next_value_seed(ContractList(self))?;
                continue;
            }
            let text = object.next_value::<&RawValue>()?.get();
            self.setting_bytes += key.len() + JsonSize::of_text(text).counted_bytes();
            if self.setting_bytes > MOST_SETTING_BYTES {
                return Err(A::Error::custom(too_many_bytes()));
            }
            let value = self.reading.parse(text, &pointer, Approach::Job.field(&key), &mut self.faults);
            self.settings.insert(
                key,
                value.map_err(|error| A::Error::custom(format!("{pointer}: {}", cause(&error))))?,
            );
        }
        Ok(())
    }
}

struct ContractList<'a>(&'a mut Parts);

impl<'de> DeserializeSeed<'de> for ContractList<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ContractList<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("/contracts to be a list")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let contracts = self.0.contracts.insert(Vec::new());
        while let Some(text) = list.next_element::<&RawValue>()? {
            let at = contracts.len();
            if at == Contract::MOST_IN_A_JOB {
                return Err(A::Error::custom(format!("a job may hold {at} contracts")));
            }
            contracts.push(read_contract(
                text.get(),
                &|| format!("/contracts/{at}"),
                &mut self.0.contract_faults,
            ));
        }
        Ok(())
    }
}
