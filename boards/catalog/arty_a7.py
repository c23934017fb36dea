"""Digilent Arty A7: Artix-7 at speed grade 1L, with a 100 MHz oscillator."""

from amaranth_boards import arty_a7

from dyadscan.boards.board import AdcPins, Board, pmod

# Pin 3 of JB is a multi-region clock input.
_ADC = AdcPins(
    clock="pmod_1:3",
    valid="pmod_1:1",
    i=pmod(0) + pmod(1, (7, 8, 9, 10)),
    q=pmod(2) + pmod(3, (1, 2, 3, 4)),
)

BOARDS = [
    Board(
        name=f"arty-a7-{size}",
        platform=getattr(arty_a7, f"ArtyA7_{size}Platform"),
        adc=_ADC,
        trigger="pmod_3:7",
        reset=("rst", 0),
        leds=[("led", number) for number in range(4)],
        loader=f"arty_a7_{size}t",
    )
    for size in (35, 100)
]
