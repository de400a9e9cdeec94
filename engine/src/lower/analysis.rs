//! Decides where variables live, and what each nested procedure captures.
//!
//! A closure's environment holds a copy of each captured variable that never changes, and the address of each other
//! one. So a variable is on the heap only if it changes, or is large, and a closure that may outlive it names it.
//! Adjacent nested procedures may call each other, so they form a group with one environment.

use hashbrown::{HashMap, HashSet};

use super::NodeId;
use super::deflation::is_single;
use super::visit::{Visitor, walk_call, walk_expr, walk_flow, walk_stmt};
use super::waiting::{CallGraph, Summaries};
use crate::binder::Transfer;
use crate::program::{ProcId, Program};
use crate::source::Spelling;
use crate::typed::{
    Block, Builtin, Call, Callee, Expr, ExprKind, Flow, FlowKind, Procedure, Stmt, StmtKind, Tree, VarId, VariableKind,
};
use crate::types::{Conversion, Mode, Type};

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub is_assigned: bool,
    /// It is aliased, or changes in the middle of an expression, where its register might be an operand already.
    pub needs_address: bool,
    /// A nested procedure or a part of a flow names it.
    pub is_shared: bool,
    /// A closure that may outlive its frame names it.
    pub escapes: bool,
    /// It starts with a value that is certainly not a local procedure.
    is_storable: bool,
    declared_at: Depth,
}

/// How many of each construct lie around a place.
#[derive(Clone, Copy, Default)]
struct Depth {
    procedures: u16,
    flows: u16,
    expressions: u16,
}

/// Whether a nested procedure is a local procedure, which may not be stored.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Locality {
    #[default]
    Free,
    /// It is local if one of the procedure values that it captures is.
    Depends,
    Local,
}

#[derive(Default)]
pub struct Nested {
    pub group: usize,
    pub locality: Locality,
    is_value: bool,
    /// The procedures from outside it that it names.
    names: Vec<ProcId>,
}

#[derive(Default)]
pub struct Group {
    pub variables: Vec<VarId>,
    /// The earlier groups that it names and that have environments.
    pub groups: Vec<usize>,
    /// The captured variables that may hold a local procedure.
    pub procedure_values: Vec<VarId>,
    /// The environment may outlive the frame that made it.
    pub escapes: bool,
    /// The environment starts with a word that is 1 if the members that depend on it are local.
    pub has_local_flag: bool,

    members: Vec<ProcId>,
    depth: u16,
}

impl Group {
    pub fn has_environment(&self) -> bool {
        !self.variables.is_empty() || !self.groups.is_empty()
    }
}

#[derive(Default)]
pub struct Analysis {
    pub usages: Vec<Usage>,
    pub nested: HashMap<ProcId, Nested>,
    /// In source order, so a group names only earlier ones.
    pub groups: Vec<Group>,
    /// The actuals that hold a flow, where one call has several.
    pub side_by_side: HashSet<NodeId>,
    /// The expressions that hold a future or a `stop`.
    pub halting: HashSet<NodeId>,
    /// The `def`s that publish at most once, as the last thing that they do.
    pub single_defs: HashSet<ProcId>,
}

pub fn analyse(program: &Program, tree: &Tree<'_>) -> (Analysis, Summaries) {
    let mut analyser = Analyser {
        program,
        tree,
        found: Analysis { usages: vec![Usage::default(); tree.variables.id_bound()], ..Analysis::default() },
        graph: CallGraph::default(),
        open: Vec::new(),
        depth: Depth::default(),
        captured: HashSet::new(),
        deflations: 0,
        is_statement: false,
    };
    for procedure in &tree.procedures {
        analyser.procedure(procedure);
    }
    let Analyser { mut found, graph, .. } = analyser;
    found.spread_locality();
    found.complete_groups();
    found.spread_escapes();
    (found, graph.summarise(program))
}

struct Analyser<'a> {
    program: &'a Program,
    tree: &'a Tree<'a>,
    found: Analysis,
    graph: CallGraph,
    /// The procedures around this place, outermost first.
    open: Vec<ProcId>,
    depth: Depth,
    captured: HashSet<(usize, VarId)>,
    deflations: usize,
    /// The next call is a whole statement.
    is_statement: bool,
}

/// The variable that a designator is a part of, unless it is reached through a reference.
fn root_variable(program: &Program, mut designator: &Expr<'_>) -> Option<VarId> {
    loop {
        designator = match designator.kind {
            ExprKind::Variable(variable) => return Some(variable),
            ExprKind::Field { record: whole, .. } | ExprKind::Convert(Conversion::None, whole) => whole,
            ExprKind::Element { sequence: whole, .. }
            | ExprKind::Subarray { array: whole, .. }
            | ExprKind::Convert(Conversion::ArrayView, whole)
                if program.types.is_array(whole.ty) =>
            {
                whole
            }
            _ => return None,
        };
    }
}

impl Analyser<'_> {
    fn procedure(&mut self, procedure: &Procedure<'_>) {
        if let [Stmt { kind: StmtKind::Publish(flow), .. }] = procedure.body
            && is_single(flow, &|_| false)
        {
            self.found.single_defs.insert(procedure.id);
        }
        self.open.push(procedure.id);
        self.depth.procedures += 1;
        self.graph.enter(procedure.id);
        procedure.formals.iter().for_each(|&formal| self.declare(formal));
        self.block(procedure.body);
        self.graph.leave();
        self.depth.procedures -= 1;
        self.open.pop();
    }

    /// A literal may outlive variables that its expression declares, even if it is local.
    fn group(&mut self, members: &[&Procedure<'_>], is_literal: bool) {
        let (group, depth) = (self.found.groups.len(), self.depth.procedures);
        let ids = members.iter().map(|member| member.id).collect();
        self.found.groups.push(Group { members: ids, depth, escapes: is_literal, ..Group::default() });
        for member in members {
            let locality = if member.spelling == Spelling::Modula3 { Locality::Local } else { Locality::Free };
            self.found.nested.insert(member.id, Nested { group, locality, ..Nested::default() });
        }
        members.iter().for_each(|member| self.procedure(member));
    }

    fn mention(&mut self, variable: VarId) {
        if self.tree.module_futures.contains_key(&variable) {
            return self.graph.reads_captured_future();
        }
        let usage = &mut self.found.usages[variable.0 as usize];
        let declared_at = usage.declared_at;
        usage.is_shared |= declared_at.flows != self.depth.flows;
        if declared_at.procedures == self.depth.procedures {
            return;
        }
        usage.is_shared = true;
        let declared = self.tree.variables[variable];
        if declared.kind == VariableKind::Future {
            self.graph.reads_captured_future();
        }
        let locality = match (declared.kind, &self.program.types[self.program.types.concrete(declared.ty)]) {
            (VariableKind::Local | VariableKind::Formal(Mode::Value), Type::Procedure(_)) if !usage.is_storable => {
                Locality::Depends
            }
            (VariableKind::Local | VariableKind::Formal(Mode::Value), _) => Locality::Free,
            _ => Locality::Local,
        };
        for procedure in &self.open[usize::from(declared_at.procedures)..] {
            let nested = self.found.nested.get_mut(procedure).expect("only the outermost procedure is not nested");
            nested.locality = nested.locality.max(locality);
            if self.captured.insert((nested.group, variable)) {
                let group = &mut self.found.groups[nested.group];
                group.variables.push(variable);
                group.procedure_values.extend((locality == Locality::Depends).then_some(variable));
            }
        }
    }

    fn mention_procedure(&mut self, named: ProcId, is_value: bool) {
        let nested = self.found.nested.get_mut(&named).expect("a nested procedure is declared before it is named");
        nested.is_value |= is_value;
        for procedure in &self.open[usize::from(self.found.groups[nested.group].depth)..] {
            self.found.nested.entry(*procedure).or_default().names.push(named);
        }
    }

    fn callee(&mut self, call: &Call<'_>) {
        self.graph.call(call);
        if let Callee::Nested(procedure) = call.callee {
            self.mention_procedure(procedure, false);
        }
    }

    fn write(&mut self, designator: &Expr<'_>, needs_address: bool) {
        if let Some(variable) = root_variable(self.program, designator) {
            let usage = &mut self.found.usages[variable.0 as usize];
            usage.is_assigned = true;
            usage.needs_address |= needs_address || usage.declared_at.expressions != self.depth.expressions;
        }
    }

    /// Visits the actuals of a site.
    fn actuals<'e>(&mut self, actuals: impl Iterator<Item = &'e Expr<'e>>) {
        let mut holders = Vec::new();
        for actual in actuals {
            let before = self.deflations;
            self.expr(actual);
            holders.extend((self.deflations != before).then_some(actual));
        }
        if holders.len() > 1 {
            for holder in holders {
                self.found.side_by_side.insert(NodeId::of(holder));
                Sharer(&mut self.found.usages).expr(holder);
            }
        }
    }
}

/// Marks the variables that it meets as shared. Those inside a flow are already.
struct Sharer<'a>(&'a mut [Usage]);

impl Visitor for Sharer<'_> {
    fn expr(&mut self, expr: &Expr<'_>) {
        match expr.kind {
            ExprKind::Variable(variable) => self.0[variable.0 as usize].is_shared = true,
            ExprKind::Deflate(_) => {}
            _ => walk_expr(self, expr),
        }
    }
}

/// The nested procedures that the statements start with.
pub fn leading_procedures<'a>(statements: Block<'a>) -> Vec<&'a Procedure<'a>> {
    if !matches!(statements.first(), Some(Stmt { kind: StmtKind::Procedure(_), .. })) {
        return Vec::new();
    }
    let as_procedure = |stmt: &Stmt<'a>| if let StmtKind::Procedure(nested) = stmt.kind { Some(nested) } else { None };
    statements.iter().map_while(as_procedure).collect()
}

impl Visitor for Analyser<'_> {
    fn declare(&mut self, variable: VarId) {
        self.found.usages[variable.0 as usize].declared_at = self.depth;
    }

    fn block(&mut self, mut block: Block<'_>) {
        while let Some(stmt) = block.first() {
            let members = leading_procedures(block);
            if members.is_empty() {
                self.stmt(stmt);
            } else {
                self.group(&members, false);
            }
            block = &block[members.len().max(1)..];
        }
    }

    fn stmt(&mut self, stmt: &Stmt<'_>) {
        self.graph.stmt(stmt);
        match stmt.kind {
            StmtKind::Declare { variable, value } => {
                self.found.usages[variable.0 as usize].is_storable =
                    matches!(value.kind, ExprKind::Escaping(_) | ExprKind::Constant(_) | ExprKind::Initial);
            }
            StmtKind::Alias { designator, .. } => self.write(designator, true),
            StmtKind::Assign { target, .. } | StmtKind::Update { target, .. } => self.write(target, false),
            StmtKind::Evaluate(value) => self.is_statement = matches!(value.kind, ExprKind::Call(_)),
            _ => {}
        }
        // The body of a loop over a flow may become the flow's sink.
        let depth = self.depth;
        if let StmtKind::ForFlow { .. } = stmt.kind {
            self.depth.flows += 1;
        }
        walk_stmt(self, stmt);
        self.depth = depth;
    }

    fn expr(&mut self, expr: &Expr<'_>) {
        self.graph.expr(expr);
        let halting = self.found.halting.len();
        match expr.kind {
            ExprKind::Variable(variable) => self.mention(variable),
            ExprKind::Nested(procedure) => self.mention_procedure(procedure, true),
            ExprKind::Literal(procedure) => {
                self.group(&[procedure], true);
                self.mention_procedure(procedure.id, true);
            }
            ExprKind::Builtin(Builtin::Write, values) => self.actuals(values.iter()),
            ExprKind::DynamicCall { callee, actuals } => {
                self.expr(callee);
                self.actuals(actuals.iter().map(|actual| &actual.value));
                for actual in actuals.iter().filter(|actual| actual.is_writable) {
                    self.write(actual.variable(), true);
                }
            }
            ExprKind::Sequence(..) => {
                self.depth.expressions += 1;
                walk_expr(self, expr);
                self.depth.expressions -= 1;
            }
            ExprKind::Deflate(flow) => {
                self.deflations += 1;
                self.flow(flow);
            }
            _ => walk_expr(self, expr),
        }
        let is_future = |variable| self.tree.variables[variable].kind == VariableKind::Future;
        let may_halt = match expr.kind {
            ExprKind::Variable(variable) => is_future(variable),
            ExprKind::Stop => true,
            _ => self.found.halting.len() != halting,
        };
        self.found.halting.extend(may_halt.then(|| NodeId::of(expr)));
    }

    fn flow(&mut self, flow: &Flow<'_>) {
        self.graph.flow(flow);
        self.depth.flows += 1;
        match flow.kind {
            FlowKind::Def(call) => {
                self.callee(call);
                walk_call(self, call);
            }
            _ => walk_flow(self, flow),
        }
        self.depth.flows -= 1;
    }

    fn call(&mut self, call: &Call<'_>) {
        let is_statement = std::mem::take(&mut self.is_statement);
        self.callee(call);
        if let Callee::Value(callee) = call.callee {
            self.expr(callee);
        }
        self.actuals(call.actuals.iter().map(|actual| &actual.value));
        for actual in call.actuals.iter().filter(|actual| actual.transfer != Transfer::Copy) {
            // Nothing can change a variable in registers during a call, so a copy serves as its `readonly` alias.
            let formals = &self.program.types.signature(call.signature).expect("a callee is a procedure").formals;
            if formals[actual.formal as usize].mode.writes() {
                let is_assigned_after = actual.transfer == Transfer::CopyOut && is_statement;
                self.write(&actual.value, !is_assigned_after);
            }
        }
        for &position in call.distinct.iter().flat_map(|(one, other)| [one, other]) {
            self.write(&call.actuals[position as usize].value, true);
        }
    }
}

impl Analysis {
    /// A procedure that names a local one is local.
    fn spread_locality(&mut self) {
        let mut namers: HashMap<ProcId, Vec<ProcId>> = HashMap::new();
        for (&namer, nested) in &self.nested {
            nested.names.iter().for_each(|&named| namers.entry(named).or_default().push(namer));
        }
        let mut changed: Vec<ProcId> = namers.keys().copied().collect();
        while let Some(named) = changed.pop() {
            let locality = self.nested[&named].locality;
            for &namer in namers.get(&named).into_iter().flatten() {
                let nested = self.nested.entry(namer).or_default();
                if nested.locality < locality {
                    nested.locality = locality;
                    changed.push(namer);
                }
            }
        }
    }

    fn complete_groups(&mut self) {
        for index in 0..self.groups.len() {
            let (earlier, [group, ..]) = self.groups.split_at_mut(index) else { continue };
            let members = || group.members.iter().map(|member| &self.nested[member]);
            let named = members().flat_map(|member| &member.names).map(|named| self.nested[named].group);
            group.groups = named.filter(|&other| earlier.get(other).is_some_and(Group::has_environment)).collect();
            group.groups.sort_unstable();
            group.groups.dedup();
            group.escapes |= members().any(|member| member.is_value && member.locality != Locality::Local);
            group.has_local_flag = members().any(|member| member.locality == Locality::Depends);
        }
    }

    /// All that an escaping environment points at must outlive the frame too.
    fn spread_escapes(&mut self) {
        for index in (0..self.groups.len()).rev() {
            let (earlier, [group, ..]) = self.groups.split_at_mut(index) else { continue };
            if group.escapes {
                group.groups.iter().for_each(|&named| earlier[named].escapes = true);
                group.variables.iter().for_each(|variable| self.usages[variable.0 as usize].escapes = true);
            }
        }
    }
}
