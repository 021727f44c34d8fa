"""The import files of one ended contract with two unpaid instalments."""

FILES = {
    "kunden": "Kunde;Name;Straße;PLZ;Ort\nK1;Haushalt Säumig;Weg 1;04109;Probstadt",
    "vertraege": "Vertrag;Kunde;Abnahmestelle;Straße;PLZ;Ort;Netz;Tarif;"
    "Lieferbeginn;Lieferende;Abschlag\n"
    "77;K1;A1;Weg 1;04109;Probstadt;Nord;contracting-staffel;01.01.2025;28.02.2025;200",
}
