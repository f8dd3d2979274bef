"""Create and read a contact with pyepp, which trusts SSL_CERT_FILE. It prints what it read, as JSON."""

import json
import sys

from pyepp import AddressData, Contact, ContactData, EppCommunicator, PostalInfoData

port, _, certificate, key, contact_id, email = sys.argv[1:]
epp = EppCommunicator("localhost", port, certificate, key)
epp.connect()
epp.login("ClientX", "foo-BAR2", extensions=["epp:eai-1.0"])
postal = PostalInfoData("José", "Example", AddressData("1 Example Dr.", "Dulles", "US"))
created = Contact(epp).create(ContactData(contact_id, email, postal, phone="+1.5550100", password="2fooBAR"))
read = Contact(epp).info(contact_id).result_data
epp.logout()
print(json.dumps({"created": created.code, "name": read.postal_info.name, "email": read.email}))
