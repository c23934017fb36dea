import pytest

from dyadscan.recordings import format_utc
from dyadscan.recordings.names import read_name


@pytest.mark.parametrize(
    ("name", "freq", "rate"),
    [
        ("g001_433.92M_250k.cu8", 433.92e6, 250e3),
        ("G001_433.92m_250K.CU8", 433.92e6, 250e3),
        ("x-1.09GHz-2Msps.cs16", 1.09e9, 2e6),
        ("x_433,92M_48000sps.cs8", 433.92e6, 48e3),
        ("x_915MHz_2.4M.cu8", 915e6, None),
        ("rtlsdr_868.950M_1M6_samples2.cu8", 868.95e6, None),
        ("wifi_6.5mbps_v1.2M.dat", None, None),
        ("x_0k.cu8", None, None),
        ("gqrx_20240131_235959_145500000_1800000_fc.raw", 145.5e6, 1.8e6),
        ("HackRF-20240131_235959-433_92MHz-2MSps-1_75MHz.complex16s", 433.92e6, 2e6),
        ("SDRSharp_20240131_235959Z_137100000Hz_IQ.wav", 137.1e6, None),
        ("HDSDR_20240131_235959Z_7100kHz_RF.wav", 7.1e6, None),
        ("baseband_100000000Hz_23-59-59_31-01-2024.wav", 100e6, None),
        ("SDRuno_20240131_235959Z_14200kHz.wav", 14.2e6, None),
        ("20240131T235959Z_60000_STATION_iq.wav", 60e3, None),
        ("x_bw_200kHz_433.92M_250k.cs16", 433.92e6, 250e3),
        ("x_433.92M_250k_200kHz_bw.cs16", 433.92e6, 250e3),
        ("x_433.92M_baud_9.6k.cs16", 433.92e6, None),
        ("x_100M_offset-50k_2Msps.cs16", 100e6, 2e6),
        ("fm_2.4G_20M.cs16", 2.4e9, None),
        ("x_fc915M_fs2M.cs16", 915e6, 2e6),
        ("x_samp_rate_2MHz_freq_868.3MHz.cs16", 868.3e6, 2e6),
        ("40m_7100kHz.wav", 7.1e6, None),
        ("2024-01-31-433MHz.cu8", 433e6, None),
        ("2024-01-31-50MHz.cu8", 50e6, None),
        ("rtl_433_868M_250k.cu8", 868e6, 250e3),
        ("run_101_915M_1000k.cu8", 915e6, 1e6),
        ("lte_4G_806M_15360k.cs16", 806e6, 15.36e6),
        ("wifi_5.8G_5745M_20Msps.cs16", 5745e6, 20e6),
        ("keyfob_433.92MHz_250k_500m.cu8", 433.92e6, 250e3),
        ("heart_rate_2457M_1000k.cs16", 2457e6, 1e6),
        ("dev_144.8M_250k.cu8", 144.8e6, 250e3),
        ("x_433.92M_rate_unknown.cu8", 433.92e6, None),
        ("x_bw_20M_10Msps.cs16", None, 10e6),
        ("x_fs_500Msps.cs16", None, 500e6),
        ("sigdigger_20240131_235959Z_2400000_433920000_float32_iq.raw", 433.92e6, 2.4e6),
        ("sigdigger_250000_7100000_float32_iq.raw", 7.1e6, 250e3),
        ("name-f4.339200e+08-s2.000000e+06-t20240131235959.cfile", 433.92e6, 2e6),
        ("2024-01-31_23-59-59_6000000SPS_1701300000Hz.cs16", 1701.3e6, 6e6),
        ("2024-01-31_23-59-59-125_1024000SPS_137900000Hz.s8", 137.9e6, 1.024e6),
        ("meter_f868.625M_s1.6M.cu8", 868.625e6, 1.6e6),
        ("s250k-F433.92MHz.cu8", 433.92e6, 250e3),
        ("x_fc2.4e9_fs20e6.sc16", 2.4e9, 20e6),
        ("x_f32_s16_f1_433.92M_250k.cs16", 433.92e6, 250e3),
        ("x_f12e4_7e6.cs16", None, None),
    ],
)
def test_conventions(name, freq, rate):
    facts = read_name(name)
    assert (facts.freq, facts.rate) == (freq, rate)


def test_doubtful_values_are_warnings(write, load):
    path = write("x_433M_868M_1M6.cs8", bytes(20))
    recording, _ = load(path)
    assert (recording.rate, recording.freq_at(0)) == (None, None)
    assert "--rate 1M6" in recording.warnings[0] and "--freq" in recording.warnings[1]
    assert load(path, rate="1M6", freq="868M")[0].warnings == []


@pytest.mark.parametrize(
    "stem",
    [
        "x_200kHz_433.92M",
        "x_200kHz_bw_433.92M",
        "x_20MHz_2.4G",
        "wifi_5G_20M",
        "ft8_20m",
        "fm_88-108MHz",
        "x_433_92MHz",
        "x_2_4GHz",
        "x_869_525M",
        "x_446_006MHz",
    ],
)
def test_an_ambiguous_centre_gets_no_guess(stem):
    facts = read_name(f"{stem}_250k.cu8")
    assert (facts.freq, facts.rate) == (None, 250e3) and "--freq" in facts.freq_doubt[0]


def test_a_labelled_value_that_may_be_the_rate_is_offered():
    assert "--rate 250k" in read_name("x_433.92M_250k_offset.cu8").rate_doubt[0]


def test_the_rate_is_not_also_the_centre(write, load):
    recording, _ = load(write("x_2.4M.cs8", bytes(20)), rate="2.4M")
    assert recording.freq_at(0) is None and "no centre" in recording.warnings[0]


@pytest.mark.parametrize(
    ("name", "utc"),
    [
        ("SDRSharp_20240131_235959Z_137100000Hz_IQ.wav", "2024-01-31T23:59:59.000Z"),
        ("gqrx_20240131_235959_145500000_1800000_fc.raw", "2024-01-31T23:59:59.000Z"),
        ("x_2024-01-31T23:59:59.25Z.cu8", "2024-01-31T23:59:59.250Z"),
        ("rec_2024-01-31T23_59_59_125.wav", "2024-01-31T23:59:59.125Z"),
        ("HackRF-20240131_235959-433_92MHz-2MSps.complex16s", None),
        ("x_20241331_235959Z.cu8", None),
        ("sigdigger_20240131_235959Z_250000_7100000_float32_iq.raw", "2024-01-31T23:59:59.000Z"),
        ("2024-01-31_23-59-59_6000000SPS_1701300000Hz.cs16", "2024-01-31T23:59:59.000Z"),
        ("2024-01-31_23-59-59-125_6000000SPS_1701300000Hz.s8", "2024-01-31T23:59:59.125Z"),
        ("name-f4.339200e+08-s2.000000e+06-t20240131235959.cfile", None),
    ],
)
def test_only_utc_stamps_give_a_time(name, utc):
    utc_ns = read_name(name).utc_ns
    assert (utc_ns and format_utc(utc_ns, 3)) == utc


def test_values_that_lack_their_prefix_get_a_warning(write, load):
    path = write("a.cs8", bytes(20))
    recording, _ = load(path, rate="2.4", freq="433.92")
    assert (recording.rate, recording.freq_at(0)) == (2.4, 433.92)
    assert "2.4M" in recording.warnings[0] and "433.92M" in recording.warnings[1]
    assert not load(path, rate=8000, freq=0)[0].warnings


@pytest.mark.parametrize(
    ("name", "type_name"),
    [
        ("sigdigger_20240131_235959Z_250000_7100000_float32_iq.raw", "cf32_le"),
        ("2024-01-31_23-59-59_6000000SPS_1701300000Hz.f32", "cf32_le"),
        ("2024-01-31_23-59-59_6000000SPS_1701300000Hz.s16", "ci16_le"),
        ("2024-01-31_23-59-59_6000000SPS_1701300000Hz.s8", "ci8"),
    ],
)
def test_a_programs_name_gives_the_type(write, load, name, type_name):
    assert load(write(name, bytes(80)))[0].type.name == type_name


def test_satdumps_suffixes_are_real_valued_in_other_names(write, refused):
    refused(write("audio_48k.s16", bytes(80)), "real-valued")
