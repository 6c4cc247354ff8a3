//! Follows a plan's `configuration` from a value that is not known to the resource that it is from.
//!
//! Terraform lists what an expression depends on, and not what it does with that. So an expression
//! is followed only if it depends on one thing. Locals are not in the file, and end the search.

use std::collections::HashMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use serde_json::value::RawValue;

/// Each step enters or leaves a module, so only a cycle needs more.
const MOST_STEPS: usize = 200;
/// One value is listed once for each of its attributes and indices.
const MOST_REFERENCES: usize = 32;

#[derive(Default)]
pub(super) struct Configuration {
    root: Module,
    providers: HashMap<String, Block>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Module {
    #[serde(deserialize_with = "by_address")]
    resources: HashMap<String, Block>,
    outputs: HashMap<String, Output>,
    module_calls: HashMap<String, Block>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Output {
    expression: Value,
}

/// A resource, a module call or a provider, as it is written.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Block {
    address: String,
    name: String,
    expressions: HashMap<String, Value>,
    for_each_expression: Value,
    provider_config_key: String,
    module: Option<Box<Module>>,
    depends_on: Vec<String>,
    pub(super) provisioners: Vec<IgnoredAny>,
}

/// The resource that a value is from.
pub(super) struct Origin {
    /// Without an index, it stands for any instance of the resource.
    pub(super) address: String,
    /// Such as `identity[0].principal_id`. Terraform leaves it out after an index that is computed.
    pub(super) attribute: Option<String>,
    /// Whether a key of `for_each` picks the instance. If so, its value would be known if it existed.
    /// A list may have been through `sort` or `compact`, after which no item is known.
    pub(super) is_keyed: bool,
}

/// Why a value cannot be followed.
pub(super) enum Lost {
    /// It depends on several things, or on one that the file does not show.
    Unclear,
    Cycle,
}

/// A name and its index, such as `app["a.b"]`.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub(super) name: &'a str,
    pub(super) text: &'a str,
}

impl Configuration {
    /// `None` if it is not as Terraform writes it.
    pub(super) fn parse(json: &RawValue) -> Option<Self> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Document {
            root_module: Module,
            provider_config: HashMap<String, Block>,
        }
        let document: Document = serde_json::from_str(json.get()).ok()?;
        Some(Self {
            root: document.root_module,
            providers: document.provider_config,
        })
    }

    /// How the resource at `address` is written.
    pub(super) fn block(&self, address: &str) -> Option<&Block> {
        let steps = steps(address);
        let (modules, [kind, name]) = steps.split_last_chunk()?;
        let key = format!("{}.{}", kind.name, name.name);
        self.module(&calls(modules))?.resources.get(&key)
    }

    /// Whether the resource at `address`, or the call of a module around it, has `depends_on`.
    pub(super) fn has_depends_on(&self, address: &str) -> bool {
        let mut blocks = Vec::from_iter(self.block(address));
        let mut path = calls(&steps(address));
        // The last is the resource's own name.
        path.pop();
        while let Some(call) = path.pop() {
            let outer = self.module(&path);
            blocks.extend(outer.and_then(|outer| outer.module_calls.get(call.name)));
        }
        blocks.iter().any(|block| !block.depends_on.is_empty())
    }

    /// The expression for `subscription_id` in the provider of the resource at `address`.
    pub(super) fn subscription_of(&self, address: &str) -> Option<&Value> {
        let provider = self
            .providers
            .get(&self.block(address)?.provider_config_key)?;
        provider.expressions.get("subscription_id")
    }

    pub(super) fn has_several_azure_providers(&self) -> bool {
        let providers = self.providers.values();
        providers
            .filter(|provider| provider.name == "azurerm")
            .count()
            > 1
    }

    /// Where `attribute` of the resource at `address` is from.
    pub(super) fn follow(&self, address: &str, attribute: &str) -> Result<Origin, Lost> {
        let address_steps = steps(address);
        let (modules, _) = address_steps.split_last_chunk::<2>().ok_or(Lost::Unclear)?;
        let mut path = calls(modules);
        let mut block = self.block(address);
        let mut expression = block.and_then(|block| block.expressions.get(attribute));
        // What is taken from a variable or an output that holds a whole resource.
        let mut taken = None;
        for _ in 0..MOST_STEPS {
            let reference =
                sole_reference(expression, block, path.is_empty()).ok_or(Lost::Unclear)?;
            let reference_steps = steps(reference);
            let ([first, second], rest) =
                reference_steps.split_first_chunk().ok_or(Lost::Unclear)?;
            match first.name {
                "local" | "data" | "each" | "count" | "ephemeral" => return Err(Lost::Unclear),
                "var" => {
                    let call = path.pop().ok_or(Lost::Unclear)?;
                    block = self
                        .module(&path)
                        .and_then(|outer| outer.module_calls.get(call.name));
                    expression = block.and_then(|call| call.expressions.get(second.name));
                    taken = joined(rest).or(taken);
                }
                "module" => {
                    let (output, rest) = rest.split_first().ok_or(Lost::Unclear)?;
                    path.push(*second);
                    let output = self
                        .module(&path)
                        .and_then(|inner| inner.outputs.get(output.name));
                    block = None;
                    expression = output.map(|output| &output.expression);
                    taken = joined(rest).or(taken);
                }
                _ => {
                    let modules = path.iter().map(|call| format!("module.{}.", call.text));
                    let address = format!(
                        "{}{}.{}",
                        String::from_iter(modules),
                        first.text,
                        second.text
                    );
                    let listed = expression.map(references).unwrap_or_default();
                    return Ok(Origin {
                        address,
                        attribute: joined(rest).or(taken),
                        is_keyed: listed.iter().any(|text| text.starts_with("each.")),
                    });
                }
            }
        }
        Err(Lost::Cycle)
    }

    fn module(&self, path: &[Step<'_>]) -> Option<&Module> {
        let mut module = &self.root;
        for call in path {
            module = module.module_calls.get(call.name)?.module.as_deref()?;
        }
        Some(module)
    }
}

/// The one thing that an expression depends on, apart from an index into that.
fn sole_reference<'a>(
    expression: Option<&'a Value>,
    block: Option<&Block>,
    is_in_root: bool,
) -> Option<&'a str> {
    let all = references(expression?);
    if all.len() > MOST_REFERENCES {
        return None;
    }
    // `each.value` may hold anyone's id, unless the collection is known before apply.
    let collection = block
        .map(|block| references(&block.for_each_expression))
        .unwrap_or_default();
    let is_collection_known = collection
        .iter()
        .all(|text| is_in_root && text.starts_with("var."));
    let is_index = |text: &&str| {
        matches!(*text, "count.index" | "each.key")
            || (is_collection_known && text.starts_with("each.value"))
    };
    let is_start_of_another = |text: &&str| {
        let mut rests = all.iter().filter_map(|other| other.strip_prefix(text));
        rests.any(|rest| rest.starts_with(['.', '[']))
    };
    let mut values = all
        .iter()
        .copied()
        .filter(|text| !is_index(text) && !is_start_of_another(text));
    let text = values.next()?;
    if values.any(|other| other != text) {
        return None;
    }
    // A computed index cuts a reference short. Beside a longer one, it has some other use.
    let is_cut_short = matches!(steps(text).as_slice(), [_, name] if name.text == name.name);
    if all.iter().any(is_index) && !is_cut_short {
        return None;
    }
    Some(text)
}

pub(super) fn references(expression: &Value) -> Vec<&str> {
    let listed = expression.get("references").and_then(Value::as_array);
    listed
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .collect()
}

/// Splits an address at each dot that is not in a quoted key.
pub(super) fn steps(address: &str) -> Vec<Step<'_>> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let is_separator = |c| {
        if c == '"' && !is_escaped {
            is_quoted = !is_quoted;
        }
        is_escaped = c == '\\' && !is_escaped;
        c == '.' && !is_quoted
    };
    let step = |text| Step {
        name: str::split(text, '[').next().unwrap_or(text),
        text,
    };
    address.split(is_separator).map(step).collect()
}

/// `a[0]` and `b` of `module.a[0].module.b`.
fn calls<'a>(modules: &[Step<'a>]) -> Vec<Step<'a>> {
    modules.iter().skip(1).step_by(2).copied().collect()
}

fn joined(steps: &[Step<'_>]) -> Option<String> {
    let texts = Vec::from_iter(steps.iter().map(|step| step.text));
    (!texts.is_empty()).then(|| texts.join("."))
}

fn by_address<'de, D: serde::Deserializer<'de>>(
    list: D,
) -> Result<HashMap<String, Block>, D::Error> {
    let blocks = Vec::<Block>::deserialize(list)?.into_iter();
    Ok(blocks.map(|block| (block.address.clone(), block)).collect())
}
