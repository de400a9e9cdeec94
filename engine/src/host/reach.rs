//! Marks the rows of the program that can still be used, and removes the others.

use hashbrown::HashSet;

use crate::bytecode::{Base, Callee, Code, Instr, Literal, Operand, Region, ShapeRequest};
use crate::constant::{Const, Parts};
use crate::program::{Body, Declared, ExceptionId, GlobalId, Item, ModuleId, ProcId, Program};
use crate::source::{SourceId, Span};
use crate::table::IdSet;
use crate::types::{Field, Member, MemberKind, Raises, Type, TypeId};

/// What the host holds, beside all that scripts can import.
#[derive(Default)]
pub struct Roots {
    pub modules: Vec<ModuleId>,
    pub types: Vec<TypeId>,
    /// The words of the values that it holds.
    pub words: Vec<u64>,
}

enum Row {
    Module(ModuleId),
    Procedure(ProcId),
    Global(GlobalId),
    Exception(ExceptionId),
    Type(TypeId),
    Parts(Parts),
}

/// The rows that have been reached.
#[derive(Default)]
pub struct Reach {
    pub procedures: IdSet<ProcId>,
    pub globals: IdSet<GlobalId>,
    pub types: IdSet<TypeId>,
    modules: IdSet<ModuleId>,
    exceptions: IdSet<ExceptionId>,
    sources: IdSet<SourceId>,
    /// The addresses of the parts of constants.
    parts: HashSet<usize>,
    /// Reached, but not yet looked into.
    open: Vec<Row>,
}

impl Reach {
    pub fn from_roots(program: &Program, roots: &Roots) -> Reach {
        let mut reach = Reach::default();
        roots.modules.iter().chain(program.importable.values()).for_each(|&module| reach.module(module));
        roots.types.iter().for_each(|&ty| reach.ty(ty));
        roots.words.iter().for_each(|&word| reach.possible_type(program, word));
        program.prelude.values().for_each(|declared| reach.declared(declared));
        (0..=TypeId::MUTEX.0).for_each(|id| reach.ty(TypeId(id)));
        reach.exception(ExceptionId::RUNTIME_ERROR);
        reach
    }

    pub fn procedure(&mut self, id: ProcId) {
        self.open.extend(self.procedures.insert(id).then_some(Row::Procedure(id)));
    }

    pub fn exception(&mut self, id: ExceptionId) {
        self.open.extend(self.exceptions.insert(id).then_some(Row::Exception(id)));
    }

    pub fn ty(&mut self, id: TypeId) {
        self.open.extend(self.types.insert(id).then_some(Row::Type(id)));
    }

    /// An `any` and the code that tests one hold a type as a plain number, so any number may be one.
    pub fn possible_type(&mut self, program: &Program, word: u64) {
        if let Some(id) = u32::try_from(word).ok().map(TypeId).filter(|&id| program.types.is_canonical(id)) {
            self.ty(id);
        }
    }

    fn module(&mut self, id: ModuleId) {
        self.open.extend(self.modules.insert(id).then_some(Row::Module(id)));
    }

    fn global(&mut self, id: GlobalId) {
        self.open.extend(self.globals.insert(id).then_some(Row::Global(id)));
    }

    fn span(&mut self, span: Span) {
        if span.source != Span::NOWHERE.source {
            self.sources.insert(span.source);
        }
    }

    /// Follows all that has been reached. Tells whether there was anything new.
    pub fn drain(&mut self, program: &Program) -> bool {
        let had_work = !self.open.is_empty();
        while let Some(row) = self.open.pop() {
            match row {
                Row::Module(id) => {
                    let module = &program.modules[id];
                    self.sources.insert(module.source);
                    module.scope.values().for_each(|declared| self.declared(declared));
                    module.operators.iter().chain(&module.body).for_each(|&procedure| self.procedure(procedure));
                    module
                        .revelations
                        .iter()
                        .flat_map(|(a, b)| [a, b])
                        .chain(&module.types)
                        .for_each(|&ty| self.ty(ty));
                    module.imports.iter().for_each(|&import| self.module(import));
                    // Code knows an exception only by its number, and a nested one is in no scope.
                    let own = program.exceptions.iter().filter(|(_, exception)| exception.module == Some(id));
                    own.for_each(|(exception, _)| self.exception(exception));
                }
                Row::Procedure(id) => {
                    let procedure = &program.procedures[id];
                    self.module(procedure.module);
                    self.ty(procedure.signature);
                    self.span(procedure.span);
                    if let Body::Bytecode(code) = &procedure.body {
                        self.code(program, code);
                    }
                }
                Row::Global(id) => {
                    let global = &program.globals[id];
                    self.module(global.module);
                    self.ty(global.ty);
                    global.constant.iter().for_each(|constant| self.constant(constant));
                }
                Row::Exception(id) => program.exceptions[id].argument.iter().for_each(|&ty| self.ty(ty)),
                Row::Type(id) => self.type_parts(program, id),
                Row::Parts(parts) => parts.iter().for_each(|part| self.constant(part)),
            }
        }
        had_work
    }

    fn declared(&mut self, declared: &Declared) {
        self.span(declared.span);
        match declared.item {
            Item::Constant(ref constant, ty) => {
                self.constant(constant);
                self.ty(ty);
            }
            Item::Procedure(procedure, ty) => {
                self.procedure(procedure);
                self.ty(ty);
            }
            Item::Type(ty) => self.ty(ty),
            Item::Global(global) | Item::HostConstant(global) => self.global(global),
            Item::Generic(module, _) | Item::Module(module) => self.module(module),
            Item::Exception(exception) => self.exception(exception),
        }
    }

    fn constant(&mut self, constant: &Const) {
        match constant {
            &Const::Procedure(procedure) => self.procedure(procedure),
            Const::Record(parts) | Const::Array(parts) => {
                self.open.extend(self.parts.insert(parts.address()).then(|| Row::Parts(parts.clone())));
            }
            Const::Variant(_, inner) | Const::Present(inner) => self.constant(inner),
            Const::Any(ty, inner) => {
                self.ty(*ty);
                self.constant(inner);
            }
            Const::OutOfRange(_, ty) => self.ty(*ty),
            Const::Int(_) | Const::Real(_) | Const::Text(_) | Const::Nil | Const::Set(_) | Const::Empty => {}
        }
    }

    /// A field or a formal.
    fn variable(&mut self, ty: TypeId, default: Option<&Const>, span: Span) {
        self.ty(ty);
        self.span(span);
        default.iter().for_each(|default| self.constant(default));
    }

    fn members(&mut self, fields: &[Field], members: &[Member]) {
        fields.iter().for_each(|field| self.variable(field.ty, field.default.as_ref(), field.span));
        for member in members {
            let (first, second) = match member.kind {
                MemberKind::Method(procedure) | MemberKind::Static(procedure) => (procedure, None),
                MemberKind::Property { get, set } => (get, set),
            };
            second.into_iter().chain([first]).for_each(|procedure| self.procedure(procedure));
        }
    }

    fn type_parts(&mut self, program: &Program, id: TypeId) {
        let (identities, methods) = program.types.cached(id);
        identities.for_each(|ty| self.ty(ty));
        methods.for_each(|procedure| self.procedure(procedure));
        match program.types[id] {
            Type::Subrange { base: part, .. }
            | Type::Packed { base: part, .. }
            | Type::Ref { target: part, .. }
            | Type::Set(part)
            | Type::OpenArray(part)
            | Type::BoundedArray(part)
            | Type::Optional(part)
            | Type::List(part) => self.ty(part),
            Type::Array { index: a, element: b } | Type::Map { key: a, value: b } => {
                [a, b].into_iter().for_each(|ty| self.ty(ty))
            }
            Type::Opaque { supertype, revealed } => revealed.into_iter().chain([supertype]).for_each(|ty| self.ty(ty)),
            Type::Record(ref record) => self.members(&record.fields, &record.members),
            Type::Union(ref union) => union.variants.iter().for_each(|variant| self.ty(variant.payload)),
            Type::Object(ref object) => {
                self.members(&object.fields, &object.members);
                let owners = object.overrides.iter().map(|replaced| replaced.method.owner);
                owners.chain(object.supertype).for_each(|ty| self.ty(ty));
                object.methods.iter().for_each(|method| self.variable(method.signature, None, method.span));
                let own = object.methods.iter().filter_map(|method| method.default);
                own.chain(object.overrides.iter().filter_map(|it| it.procedure)).for_each(|it| self.procedure(it));
            }
            Type::Procedure(ref signature) => {
                signature
                    .formals
                    .iter()
                    .for_each(|formal| self.variable(formal.ty, formal.default.as_ref(), formal.span));
                signature.result.iter().for_each(|&ty| self.ty(ty));
                if let Raises::Only(raised) = &signature.raises {
                    raised.iter().for_each(|&exception| self.exception(exception));
                }
            }
            _ => {}
        }
    }

    fn code(&mut self, program: &Program, code: &Code) {
        code.spans.iter().for_each(|&span| self.span(span));
        code.dynamic_sites.iter().flat_map(|site| &site.actuals).for_each(|actual| self.ty(actual.ty));
        code.shapes.iter().filter_map(ShapeRequest::ty).for_each(|ty| self.ty(ty));
        for table in &code.tables {
            (0..table.targets.len() as u64)
                .for_each(|at| self.possible_type(program, at.wrapping_add_signed(table.low)));
        }
        for instr in &code.instrs {
            if let Instr::AddressOf { address, .. } | Instr::Load { address, .. } | Instr::Store { address, .. } = instr
                && let Base::Global(global) = address.base
            {
                self.global(global);
            }
            if let Instr::Load { region, .. } | Instr::Store { region, .. } = *instr
                && let Region::Field { owner: ty, .. } | Region::Element { element: ty, .. } = region
            {
                self.ty(ty);
            }
            match *instr {
                Instr::Literal { literal: Literal::Closure(procedure), .. }
                | Instr::NewClosure { procedure, .. }
                | Instr::Call { callee: Callee::Direct(procedure), .. } => self.procedure(procedure),
                Instr::Const { bits, .. }
                | Instr::Store { src: Operand::Imm(bits), .. }
                | Instr::Binary { rhs: Operand::Imm(bits), .. }
                | Instr::Compare { rhs: Operand::Imm(bits), .. }
                | Instr::Check { rhs: Operand::Imm(bits), .. }
                | Instr::Branch { rhs: Operand::Imm(bits), .. } => self.possible_type(program, bits as u64),
                _ => {}
            }
        }
    }

    /// Removes every row that has not been reached. Nothing may be linked to one.
    pub fn sweep(self, program: &mut Program) {
        for id in program.exceptions.iter().map(|(id, _)| id).collect::<Vec<_>>() {
            program.exceptions[id].module.take_if(|module| !self.modules.contains(*module));
        }
        program.instances.retain(|(span, arguments), procedure| {
            self.procedures.contains(*procedure)
                && self.sources.contains(span.source)
                && arguments.iter().all(|&ty| self.types.contains(ty))
        });
        program.modules.retain(|id, _| self.modules.contains(id));
        program.procedures.retain(|id, _| self.procedures.contains(id));
        program.globals.retain(|id, _| self.globals.contains(id));
        program.exceptions.retain(|id, _| self.exceptions.contains(id));
        program.sources.retain(|id| self.sources.contains(id));
        program.types.retain(&self.types);
    }
}
