# Create and read a contact with Net::EPP. It prints what it read, as JSON.
use strict;
use Encode qw(decode);
use JSON::PP;
use Net::EPP::Simple;

my ($port, $ca, $certificate, $key, $id, $email) = @ARGV;
my $epp = Net::EPP::Simple->new(
    host => 'localhost', port => $port, user => 'ClientX', pass => 'foo-BAR2', timeout => 30,
    verify => 1, ca_file => $ca, cert => $certificate, key => $key, load_config => 0,
) or die $Net::EPP::Simple::Error;

sub create {
    my ($id, $name) = @_;
    $epp->create_contact({
        id => $id, email => decode('UTF-8', $email), authInfo => '2fooBAR', voice => '', fax => '',
        postalInfo => {loc => {name => $name, org => 'Example', addr => {
            street => ['1 Example Dr.'], city => 'Dulles', sp => 'VA', pc => '20166', cc => 'US',
        }}},
    });
    return 0 + $Net::EPP::Simple::Code;
}

# A string that Perl holds as bytes goes out as Latin-1, in a frame that says UTF-8.
my $latin1 = create("$id-1", "Jos\xe9");
my $created = create($id, decode('UTF-8', "Jos\xc3\xa9"));
my $read = $epp->contact_info($id) or die $Net::EPP::Simple::Error;
my $info = Net::EPP::Frame::Command::Info::Contact->new;
$info->setContact($id);
my ($additional) = $epp->request($info)->getElementsByTagNameNS('urn:ietf:params:xml:ns:epp:addlEmail-1.0', 'email');
$epp->logout;
print JSON::PP->new->ascii->encode({
    latin1 => $latin1, created => $created, name => $read->{postalInfo}{loc}{name}, email => $read->{email},
    additional => $additional->textContent,
});
