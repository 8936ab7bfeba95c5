"""An IDAES property package for a fluid of constant specific heat, in plain algebra."""

from typing import Any

from idaes.core import (
    Component,
    EnergyBalanceType,
    LiquidPhase,
    MaterialBalanceType,
    MaterialFlowBasis,
    PhysicalParameterBlock,
    StateBlock,
    StateBlockData,
    declare_process_block_class,
)
from idaes.core.util.initialization import fix_state_vars, revert_state_vars
from pyomo.environ import NonNegativeReals, Param, Var, units

# `declare_process_block_class` puts these two in this module.
ConstantCpParameters: Any
ConstantCpState: Any


@declare_process_block_class("ConstantCpParameters")
class ConstantCpParameterData(PhysicalParameterBlock):
    """One liquid of 1 kJ/(kg K), so that a flow in kg/s is a heat capacity flow in kW/K."""

    def build(self) -> None:
        super().build()
        self._state_block_class = ConstantCpState  # noqa: F821
        self.Liq = LiquidPhase()
        self.fluid = Component()
        self.cp_mass = Param(initialize=1000.0, mutable=True, units=units.J / units.kg / units.K)

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        supported = ("flow_mass", "temperature", "pressure")
        metadata.add_properties({name: {"method": None} for name in supported})
        metadata.add_default_units(
            {
                "time": units.s,
                "length": units.m,
                "mass": units.kg,
                "amount": units.mol,
                "temperature": units.K,
            }
        )


class _States(StateBlock):
    """What IDAES's initialisers call. A state has no equations, so there is nothing to solve."""

    def fix_initialization_states(self) -> None:
        fix_state_vars(self)

    def initialize(
        self,
        state_args: Any = None,
        state_vars_fixed: bool = False,
        hold_state: bool = False,
        **_about_solving: Any,
    ) -> Any:
        if state_vars_fixed:
            return None
        flags = fix_state_vars(self, state_args)
        if hold_state:
            return flags
        return self.release_state(flags)

    def release_state(self, flags: Any, outlvl: Any = None) -> None:
        if flags is not None:
            revert_state_vars(self, flags)


@declare_process_block_class("ConstantCpState", block_class=_States)
class ConstantCpStateData(StateBlockData):
    """Mass flow, temperature and pressure."""

    def build(self) -> None:
        super().build()
        self.flow_mass = Var(initialize=1.0, within=NonNegativeReals, units=units.kg / units.s)
        self.temperature = Var(initialize=300.0, within=NonNegativeReals, units=units.K)
        self.pressure = Var(initialize=101_325.0, within=NonNegativeReals, units=units.Pa)

    def define_state_vars(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("flow_mass", "temperature", "pressure")}

    def get_material_flow_terms(self, phase: str, component: str) -> Any:
        return self.flow_mass

    def get_enthalpy_flow_terms(self, phase: str) -> Any:
        return self.flow_mass * self.params.cp_mass * self.temperature

    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.mass

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal
