//! An editor's questions about one checked source. Offsets count the bytes of [`Analysis::text`].

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use tercet_engine::compile::{CallMention, Compiled, Mention};
use tercet_engine::diagnostic::Diagnostic;
use tercet_engine::program::{ModuleId, Program};
use tercet_engine::source::{self, Span, Spelling};

use super::symbols;
use crate::{Engine, Source};

/// Its methods take the engine that made it.
pub struct Analysis {
    pub(super) source: source::Source,
    pub(super) compiled: Compiled,
    /// The entry of a REPL that it follows.
    pub(super) session: Option<ModuleId>,
}

/// A stretch of any source.
pub struct Place {
    source: Arc<source::Source>,
    pub range: Range<usize>,
}

impl Place {
    fn of(program: &Program, span: Span) -> Option<Place> {
        (span != Span::NOWHERE).then(|| Place { source: program.sources[span.source].clone(), range: span.range() })
    }

    /// A source of the library has none.
    pub fn path(&self) -> Option<&Path> {
        self.source.path.as_deref()
    }

    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// The whole source.
    pub fn text(&self) -> &str {
        &self.source.text
    }
}

pub struct Problem {
    pub is_error: bool,
    /// With its notes and helps, a line each.
    pub message: String,
    pub range: Range<usize>,
    pub related: Vec<(Place, String)>,
}

pub struct Hover {
    pub range: Range<usize>,
    pub declaration: String,
    pub doc: Option<String>,
}

pub struct SignatureHelp {
    pub label: String,
    /// Where each formal is in the label.
    pub formals: Vec<Range<usize>>,
    /// The formal that the actual at the cursor binds, or would.
    pub active: Option<usize>,
    pub doc: Option<String>,
}

impl Analysis {
    pub fn of(engine: &mut Engine, source: Source) -> Analysis {
        Analysis::after(None, engine, source)
    }

    /// Of what has been typed so far as the next entry of a REPL.
    pub fn of_entry(engine: &mut Engine, text: &str) -> Analysis {
        Analysis::after(engine.core.state().loader.session, engine, Source::new("<entry>", text))
    }

    fn after(session: Option<ModuleId>, engine: &mut Engine, source: Source) -> Analysis {
        let compiled = engine.core.analyse(source.clone(), true, session).unwrap_or_default();
        Analysis { source: source.0, compiled, session }
    }

    /// The source as it was checked: without a byte-order mark, and with `\n` alone at the end of each line.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    pub fn problems(&self, engine: &Engine) -> Vec<Problem> {
        self.compiled
            .diagnostics
            .iter()
            .filter_map(|diagnostic| self.problem(engine.core.program(), diagnostic))
            .collect()
    }

    /// An error in another file is shown at that module's name, and a warning there not at all.
    fn problem(&self, program: &Program, diagnostic: &Diagnostic) -> Option<Problem> {
        let mut message = diagnostic.message.clone();
        message.extend(diagnostic.label.iter().map(|label| format!("\n{label}")));
        message.extend(diagnostic.notes.iter().map(|note| format!("\nnote: {note}")));
        message.extend(diagnostic.helps.iter().map(|help| format!("\nhelp: {help}")));
        let related =
            diagnostic.related.iter().filter_map(|(span, label)| Some((Place::of(program, *span)?, label.clone())));
        let mut problem = Problem { is_error: diagnostic.is_error(), message, range: 0..0, related: related.collect() };
        match Place::of(program, diagnostic.span) {
            Some(place) if place.name() == self.source.name => problem.range = place.range,
            Some(_) if !problem.is_error => return None,
            Some(place) => {
                let file = Path::new(place.name()).file_name()?.to_string_lossy().into_owned();
                let module = file.split('.').next()?;
                problem.range = self.text().find(module).map_or(0..0, |start| start..start + module.len());
                problem.message = format!("in {file}: {}", problem.message);
                problem.related.insert(0, (place, "the error is here".to_owned()));
            }
            None => {}
        }
        Some(problem)
    }

    fn mention_at(&self, program: &Program, offset: usize) -> Option<Mention> {
        let index = &self.compiled.index;
        let touching = index.mentions.iter().filter(|mention| touches(mention.span, offset));
        touching.min_by_key(|mention| mention.span.range().end == offset).cloned().or_else(|| {
            // A built-in method is only among the members that could stand there.
            let (span, members) = index.selections.iter().find(|(span, _)| touches(*span, offset))?;
            let symbol = members.iter().find(|member| program.names[member.name] == *self.source.slice(*span))?;
            Some(Mention { span: *span, symbol: symbol.clone() })
        })
    }

    pub fn hover(&self, engine: &Engine, offset: usize) -> Option<Hover> {
        let Mention { span, symbol } = &self.mention_at(engine.core.program(), offset)?;
        let declaration = symbols::declaration(engine.core.program(), symbol, self.source.spelling);
        Some(Hover { range: span.range(), declaration, doc: symbols::doc(engine.core.program(), symbol) })
    }

    pub fn definition(&self, engine: &Engine, offset: usize) -> Option<Place> {
        let (program, symbol) = (engine.core.program(), self.mention_at(engine.core.program(), offset)?.symbol);
        Place::of(program, symbol.definition?)
    }

    /// The innermost call whose brackets hold the offset, closed or not.
    pub(super) fn call_at(&self, offset: usize) -> Option<&CallMention> {
        let holds = |call: &&CallMention| {
            let brackets = self.text().get(call.callee.range().end..call.span.range().end).unwrap_or_default();
            let is_open = || brackets.matches('(').count() > brackets.matches(')').count();
            let is_just_after =
                || self.text().get(call.span.range().end..offset).is_some_and(|gap| gap.trim().is_empty());
            call.callee.range().end < offset && (offset < call.span.range().end || is_just_after() && is_open())
        };
        self.compiled.index.calls.iter().filter(holds).max_by_key(|call| call.callee.end)
    }

    /// The formals of a call that no actual binds, or only the one at the offset.
    pub(super) fn free_formals(program: &Program, call: &CallMention, offset: usize) -> Vec<usize> {
        let count = program.types.signature(call.signature).map_or(0, |signature| signature.formals.len());
        let is_bound = |formal: usize| {
            let binds = |(span, bound): &(Span, Option<u32>)| {
                *bound == Some(formal as u32) && !span.range().is_empty() && !touches(*span, offset)
            };
            call.actuals.iter().any(binds)
        };
        (usize::from(call.has_receiver)..count).filter(|&formal| !is_bound(formal)).collect()
    }

    pub fn signature(&self, engine: &Engine, offset: usize) -> Option<SignatureHelp> {
        let program = engine.core.program();
        self.built_in_signature(program, offset).or_else(|| self.bound_signature(program, offset))
    }

    /// The binder never sees a built-in's call, so that is known by the last bracket still open on the line.
    fn built_in_signature(&self, program: &Program, offset: usize) -> Option<SignatureHelp> {
        let mut depth = 0;
        let open = self.text().get(..offset)?.rfind(|letter| {
            depth += i32::from(letter == ')') - i32::from(letter == '(');
            depth < 0 || letter == '\n'
        });
        let callee =
            self.mention_at(program, open.filter(|_| depth < 0 && self.source.spelling != Spelling::Modula3)?)?;
        let (call, doc) = symbols::built_in(program, &callee.symbol)?;
        Some(SignatureHelp { label: call.to_owned(), formals: Vec::new(), active: None, doc: Some(doc.to_owned()) })
    }

    fn bound_signature(&self, program: &Program, offset: usize) -> Option<SignatureHelp> {
        let (spelling, call) = (self.source.spelling, self.call_at(offset)?);
        let skipped = usize::from(call.has_receiver);
        let mut signature = (**program.types.signature(call.signature)?).clone();
        signature.formals = signature.formals.iter().skip(skipped).cloned().collect();

        let callee = self.mention_at(program, call.callee.range().end);
        let name = self.source.slice(callee.as_ref().map_or(call.callee, |mention| mention.span));
        let label = format!("{name}{}", program.describe_signature(&signature, spelling));
        let mut end = name.len();
        let formals = signature.formals.iter().filter_map(|formal| {
            let written = program.describe_formal(formal, spelling);
            end += label[end..].find(&written)? + written.len();
            Some(end - written.len()..end)
        });
        let formals = formals.collect();

        let bound = call.actuals.iter().find(|(span, _)| touches(*span, offset)).and_then(|(_, formal)| *formal);
        let active = bound.map(|formal| formal as usize).or(Self::free_formals(program, call, offset).first().copied());
        let doc = callee.and_then(|mention| symbols::doc(program, &mention.symbol));
        Some(SignatureHelp { label, formals, active: active.and_then(|formal| formal.checked_sub(skipped)), doc })
    }
}

/// Whether a cursor at `offset` is in the span or at either end of it.
pub(super) fn touches(span: Span, offset: usize) -> bool {
    (span.start as usize..=span.end as usize).contains(&offset)
}
