import pytest

from dyadscan.boards.network import Addresses
from dyadscan.golden.errors import DyadscanError


def test_the_default_mac_address_is_local_and_follows_the_ip_address():
    addresses = Addresses(ip="10.0.0.9", udp_port=7)
    assert (addresses.mac, addresses.port) == ("02:00:0a:00:00:09", "udp://10.0.0.9:7")
    assert (addresses.mac_number, addresses.ip_number) == (0x02000A000009, 0x0A000009)
    assert Addresses(mac="0A-1b-2C-3d-4E-5f").mac == "0a:1b:2c:3d:4e:5f"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("ip", ["", "board", "10.0.0", "10.0.0.256", "10.0.0.1/24", "::1"]),
        ("ip", ["0.0.0.0", "127.0.0.1", "224.0.0.1", "255.255.255.255"]),
        ("mac", ["", "02:00:00:00:00", "02:00:00:00:00:0g", "02:00:00:00:00:01\n"]),
        ("mac", ["00:00:00:00:00:00", "01:00:5e:00:00:01", "ff:ff:ff:ff:ff:ff"]),
        ("udp_port", [-1, 0, 65536]),
    ],
)
def test_refuses_what_no_board_can_have(name, values):
    for value in values:
        with pytest.raises(DyadscanError, match=f"--{name.replace('_', '-')} must be"):
            Addresses(**{name: value})
