"""The header and the rows of an M-Bus logger's file."""

LOGGER = "Datum,Zeit,Adr,ID-Nr.,HST,Nr.,Wert,Einheit,Beschreibung,Art,Modul,SP-Nr.,Tarif\n"


def record(value, unit="kWh", what="energy", rest="instant.,0,0,0", meter="00004711"):
    return f"31.03.25,23:45,1,{meter},ABC,1,{value},{unit},{what},{rest}\n"
