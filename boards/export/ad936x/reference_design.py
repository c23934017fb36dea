"""What joins the core to Analog Devices' reference design and to its Linux.

docs/reference/ad936x.md says against which sources the names in here were checked.
"""

from dataclasses import dataclass
from importlib.resources import files
from string import Template

from dyadscan.boards.export.header import c_comment
from dyadscan.boards.export.names import renamed
from dyadscan.boards.export.targets import AD936X
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.registers import ADDRESS_BITS

SIZE = 4 << ADDRESS_BITS
"""The bytes that the registers and tables take of the processor's addresses."""
_PORT = range(0x4000_0000, 0x8000_0000, SIZE)  # what the Zynq sends to M_AXI_GP0


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where the core goes. The defaults are free in the designs for the Pluto and the FMCOMMS2."""

    address: int = 0x7C46_0000
    interrupt: int = 10
    receiver: int = 1

    def __post_init__(self) -> None:
        if self.address not in _PORT:
            raise DyadscanError(
                f"the address must be a multiple of {SIZE:#x} from {_PORT[0]:#x} to "
                f"{_PORT[-1]:#x}, not {self.address:#x}"
            )
        if self.interrupt not in range(16):
            raise DyadscanError(f"the interrupt must be from 0 to 15, not {self.interrupt}")
        if self.receiver not in (1, 2):
            raise DyadscanError(f"the receiver must be 1 or 2, not {self.receiver}")

    @property
    def shared_interrupt(self) -> int:
        """The device tree's number. The fabric's interrupts are 61 to 68 and 84 to 91, less 32."""
        return (*range(61, 69), *range(84, 92))[self.interrupt] - 32

    def options(self) -> str:
        return " ".join(
            [
                f"--address {self.address:#x}",
                f"--interrupt {self.interrupt}",
                f"--receiver {self.receiver}",
            ]
        )


class _Text(Template):
    delimiter = "%"  # Tcl has its own use for $


_BLOCK_DESIGN = """\
# Adds the detector to the block design. Source this at the end of the project's system_bd.tcl.

# ad_cpu_interrupt would take an interrupt from its owner without a word.
set %{top}_net [get_bd_nets -of_objects [get_bd_pins sys_concat_intc/In%interrupt]]
set %{top}_owner [get_bd_pins -quiet -filter {DIR == O} -of_objects $%{top}_net]
if {$%{top}_owner ne "" && ![string match *GND* $%{top}_owner]} {
  error "interrupt %interrupt belongs to $%{top}_owner; export again with another --interrupt"
}

set %{top}_files [file rootname [file normalize [info script]]]
add_files -norecurse [list $%{top}_files.v]
add_files -norecurse -fileset constrs_1 [list $%{top}_files.xdc]
# The constraints need the clocks that the project's own constraints make.
set_property PROCESSING_ORDER LATE [get_files %top.xdc]
set_property USED_IN_SYNTHESIS false [get_files %top.xdc]

create_bd_cell -type module -reference %top %cell

ad_connect axi_ad9361/l_clk %cell/adc_clk
ad_connect axi_ad9361/adc_valid_i%channel %cell/adc_valid
ad_connect axi_ad9361/adc_data_i%channel %cell/adc_data_i
ad_connect axi_ad9361/adc_data_q%channel %cell/adc_data_q

ad_connect sys_cpu_clk %cell/s_axi_aclk
ad_connect sys_cpu_resetn %cell/s_axi_aresetn
ad_cpu_interconnect 0x%address %cell
ad_cpu_interrupt ps-%interrupt mb-%interrupt %cell/irq
"""

_PLUTO_BLOCK_DESIGN = """\
# For the ADALM-Pluto, whose FPGA is all but full: makes room, and then adds the detector.
# Source this at the end of projects/pluto/system_bd.tcl, in place of %top.tcl.

# The test tones, the corrections that the AD936x also makes itself, and an unused TDD controller.
ad_ip_parameter axi_ad9361 CONFIG.DAC_DDS_DISABLE 1
ad_ip_parameter axi_ad9361 CONFIG.DAC_IQCORRECTION_DISABLE 1
ad_ip_parameter axi_ad9361 CONFIG.ADC_IQCORRECTION_DISABLE 1
ad_ip_parameter axi_ad9361 CONFIG.ADC_DCFILTER_DISABLE 1
ad_ip_parameter axi_ad9361 CONFIG.TDD_DISABLE 1

# The filters that divide the rate by 8. Each pin that they drove gets what went into them.
set %{top}_bypass {
  axi_ad9361/adc_valid_i0   cpack/fifo_wr_en
  axi_ad9361/adc_enable_i0  cpack/enable_0
  axi_ad9361/adc_enable_q0  cpack/enable_1
  axi_ad9361/adc_data_i0    cpack/fifo_wr_data_0
  axi_ad9361/adc_data_q0    cpack/fifo_wr_data_1
  axi_ad9361/dac_valid_i0   logic_or/Op1
  axi_ad9361/dac_enable_i0  tx_upack/enable_0
  axi_ad9361/dac_enable_q0  tx_upack/enable_1
  tx_upack/fifo_rd_data_0   axi_ad9361/dac_data_i0
  tx_upack/fifo_rd_data_1   axi_ad9361/dac_data_q0
}
foreach {from to} $%{top}_bypass {
  delete_bd_objs [get_bd_nets -of_objects [get_bd_pins $to]]
  ad_connect $from $to
}
delete_bd_objs [get_bd_cells {rx_fir_decimator tx_fir_interpolator}]

source [file join [file dirname [info script]] %top.tcl]
"""

_CONSTRAINTS = """\
# Samples pass from the receiver's clock to the core's through a queue with Gray-coded pointers.
# Each side has a synchroniser for the other's pointer, which also tells what its clock is called.
set in_core [get_cells -hier -filter {NAME =~ */%cell/*/crossing/head_sync/stage*_reg*}]
set in_adc [get_cells -hier -filter {NAME =~ */%cell/*/crossing/tail_sync/stage*_reg*}]
set in_both [get_cells -hier -filter {NAME =~ */%cell/*/crossing/*_sync/stage*_reg*}]
set_property ASYNC_REG TRUE $in_both
set core_clock [get_clocks -of_objects $in_core]
set adc_clock [get_clocks -of_objects $in_adc]

# The clocks are unrelated, so what counts is that no bit of a pointer or a sample lags by a period
# of either. This bounds every path between the two that has no exception of its own.
set lag [get_property -min PERIOD [get_clocks -of_objects $in_both]]
set_max_delay -datapath_only -from $adc_clock -to $core_clock $lag
set_max_delay -datapath_only -from $core_clock -to $adc_clock $lag
"""

_DEVICE_TREE = """\
/* Include this at the end of the board's .dts. For the driver to take the node, the kernel's
 * command line needs uio_pdrv_genirq.of_id=generic-uio. */

&fpga_axi {
	%top@%address {
		compatible = "generic-uio";
		linux,uio-name = "%top";
		reg = <0x%address %size>;
		interrupt-parent = <&intc>;
		interrupts = <0 %shared_interrupt 4>; /* shared, ps-%interrupt, while high */
	};
};
"""

_PLUTO_DEVICE_TREE = """\
/* Goes with %{top}_pluto.tcl. Include this in place of %top.dtsi. */

#include "%top.dtsi"

/* The drivers must not offer the rates that needed the filters. */
&cf_ad9364_adc_core_0 {
	/delete-property/ adi,axi-decimation-core-available;
};

&cf_ad9364_dac_core_0 {
	/delete-property/ adi,axi-interpolation-core-available;
};
"""


def additions(origin: list[str], name: str, placement: Placement) -> dict[str, str]:
    """The files that go with the Verilog and the header, by the endings of their names."""
    top = AD936X.top_module(name)
    values = {
        "top": top,
        "cell": f"{top}_0",
        "address": f"{placement.address:x}",
        "size": f"{SIZE:#x}",
        "interrupt": placement.interrupt,
        "shared_interrupt": placement.shared_interrupt,
        "channel": placement.receiver - 1,
    }

    def script(text: str) -> str:
        return "".join(f"# {line}\n" for line in origin) + "\n" + _Text(text).substitute(values)

    def tree(text: str) -> str:
        return f"{c_comment(origin)}\n\n{_Text(text).substitute(values)}"

    program = files(__package__).joinpath("program.c").read_text()
    return {
        ".xdc": script(_CONSTRAINTS),
        ".tcl": script(_BLOCK_DESIGN),
        "_pluto.tcl": script(_PLUTO_BLOCK_DESIGN),
        ".dtsi": tree(_DEVICE_TREE),
        "_pluto.dtsi": tree(_PLUTO_DEVICE_TREE),
        ".c": f"{c_comment(origin)}\n\n{renamed(program, name)}",
    }
