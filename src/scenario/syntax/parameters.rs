//! Named values, which may refer to each other in any order.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::keys::{choices, join};
use crate::formula::{self, Formula};
use crate::{Error, Result};

/// The most parameters in a chain in which each waits for the next.
const MAX_CHAIN: usize = 1000;

pub struct Parameters<'a> {
    definitions: &'a Value,
    values: HashMap<&'a str, Formula>,
    used: RefCell<HashSet<String>>,
}

impl<'a> Parameters<'a> {
    pub fn new(definitions: &'a Value) -> Result<Self> {
        let mut parameters = Self {
            definitions,
            values: HashMap::new(),
            used: RefCell::default(),
        };
        for name in parameters.names() {
            if !formula::is_name(name) || formula::is_reserved(name) {
                let error = Error::at(
                    join("parameters", name),
                    "a parameter cannot have this name",
                );
                return Err(error.help("use letters, digits and _, and not x, y, z, t or pi"));
            }
            parameters.evaluate(name)?;
        }
        Ok(parameters)
    }

    fn names(&self) -> Vec<&'a str> {
        match self.definitions.as_object() {
            Some(map) => map.keys().map(String::as_str).collect(),
            None => Vec::new(),
        }
    }

    /// Evaluates a parameter, after those that it waits for.
    fn evaluate(&mut self, name: &'a str) -> Result<()> {
        let mut chain = vec![name];
        while let Some(&name) = chain.last() {
            let key = join("parameters", name);
            let mut awaited = None;
            let definition = &self.definitions[name];
            let result = self.read(definition, &mut awaited);

            // It needs a parameter that has no value yet: evaluate that one first, and then try again.
            if result.is_err()
                && let Some(next) = awaited
            {
                if chain.contains(&next) {
                    let message = format!("is defined by itself: {} → {next}", chain.join(" → "));
                    return Err(Error::at(key, message));
                }
                if chain.len() >= MAX_CHAIN {
                    let message =
                        format!("parameters are nested deeper than the limit of {MAX_CHAIN}");
                    return Err(Error::at(key, message));
                }
                chain.push(next);
                continue;
            }

            let formula = result.map_err(|error| error.under(&key))?;
            if let Some(value) = formula.value()
                && !value.is_finite()
            {
                return Err(Error::at(
                    key,
                    format!("the formula {definition} gives {value}"),
                ));
            }
            self.values.insert(name, formula);
            chain.pop();
        }
        Ok(())
    }

    /// A number or a formula. It fails and sets `awaited` if it needs a parameter that has no value yet.
    fn read(&self, value: &Value, awaited: &mut Option<&'a str>) -> Result<Formula> {
        if let Value::String(text) = value {
            return Formula::parse(text, &mut |name| self.look_up(name, awaited));
        }
        match value.as_f64() {
            Some(number) => Ok(Formula::constant(number)),
            None => Err(Error::input("expected a number or a formula")),
        }
    }

    fn look_up(&self, name: &str, awaited: &mut Option<&'a str>) -> Result<Formula> {
        self.used.borrow_mut().insert(name.into());
        if let Some(value) = self.values.get(name) {
            return Ok(value.clone());
        }
        let definitions = self.definitions.as_object();
        let defined = definitions.and_then(|map| map.get_key_value(name));
        *awaited = defined.map(|(name, _)| name.as_str());
        let error = Error::input(format!("{name:?} is not a parameter"));
        if awaited.is_some() {
            Err(error)
        } else {
            Err(error.help(choices(name, &self.names())))
        }
    }

    pub fn formula(&self, value: &Value) -> Result<Formula> {
        self.read(value, &mut None)
    }

    /// The parameters that no formula has used so far.
    pub fn unused(&self) -> Vec<&'a str> {
        self.names()
            .into_iter()
            .filter(|name| !self.used.borrow().contains(*name))
            .collect()
    }
}
