"""A small file in each format, written for these tests."""

PLAIN = """\
process,type,flow,amount,unit,compartment,location,distribution,gsd,sd,minimum,maximum,allocation
dairy,product,cheese,2,kg,,FR,,,,,,0.75
dairy,product,whey,8,kg,,,,,,,,0.25
dairy,input,milk,20000,g,,,normal,,500,,,
dairy,emission,Méthane,0.4,kg,air,,lognormal,1.5,,,,
farm,product,milk,1,kg,,FR,,,,,,
farm,resource,Water,3.5,l,resource,,triangular,,,2.5,6,
farm,waste,manure,1.25,kg,,,uniform,,,1,2,
digester,product,manure,1,kg,,,,,,,,
digester,avoided,milk,0.01,kg,,,,,,,,
digester,cut-off,straw,0.2,kg,,,,,,,,
"""

METHOD = """\
method,category,category unit,flow,compartment,factor,unit,gsd,total,weight
m,warming,kg CO2,Méthane,air,0.028,g,1.2,8000,0.6
m,thirst,m3,Water,resource,1.5,m3,,40,0.4
"""

BRIGHTWAY = """\
Project parameters
name,amount,formula,uncertainty type,minimum,maximum
loss,0.25,,4,0.1,0.4
twice,0,loss * 2,,,

Database,shop

Activity,casting
reference product,bar
location,DE
unit,kilogram
Exchanges
name,reference product,amount,unit,location,categories,type,formula,uncertainty type,loc,scale
casting,bar,2,kilogram,DE,,production,,,,
power,,0,kilowatt hour,DE,,technosphere,twice * 3,,,
power,,0.1,kilowatt hour,FR,,substitution,,,,
Dust,,-0.5,kilogram,,air::urban,biosphere,,2,-0.6931471805599453,0.1

Activity,power
location,DE
unit,megajoule

Activity,power
location,FR
unit,kilowatt hour
"""

SIMAPRO = """\
{SimaPro 9.5.0.0}
{processes}
{CSV separator: Semicolon}
{Decimal separator: ,}

Process

Process identifier
P1

Comment
End

Products
Beam {CH}| U;kg;2;Share;not defined;Metals\\Steel;
Slag;kg;1;100-share;not defined;Metals;

Avoided products
Heat;MJ;0,9;Triangle;0;0,5;2;

Materials/fuels
Heat;kWh;"Iff(SHARE>50;need*2;1/0)";Undefined;0;0;0;

Resources
Iron;in ground;g;1500;Normal;200;0;0;

Emissions to air
Dust;high. pop.;kg;1,234;Lognormal;4;0;0;

Waste to treatment
Rubble;ton;0,002;Uniform;0;0,001;0,003;

Input parameters
Share;80;Undefined;0;0;0;No;

End

Process

Products
Heat;MJ;1;100;not defined;Energy;

End

Process

Waste treatment
Rubble;kg;1;All waste types;Waste;

Emissions to air
Dust;;g;5;Undefined;0;0;0;

End

Method

Name
M

Impact category
Haze;kg

Substances
Air;(unspecified);Dust;;0,002;g

Impact category
City haze;kg

Substances
Air;high. pop.;Dust;;10;kg

Damage category
Health;DALY

Impact categories
Haze;3
City haze;0,5

Normalization-Weighting set
World

Normalization
Health;0,25

Weighting
Health;400

End

Units
kg;Mass;1;kg
g;Mass;0,001;kg
ton;Mass;1000;kg
MJ;Energy;1;MJ
kWh;Energy;3,6;MJ

End

Project Input parameters
need;1,5;Lognormal;1,44;0;0;No;

End
"""

_UNCERTAINTY = "uncertainty type;varianceWithPedigreeUncertainty;minValue;mostLikelyValue;maxValue"
MATRICES = {
    "ie_index.csv": "activityName;geography;product;unitName;index\n"
    "treatment of ash;CH;ash;kg;1\nsmelting;Québec;tin;kg;0\n",
    "ee_index.csv": "name;compartment;subcompartment;unitName;index\nLead;air;unspecified;kg;0\n",
    "LCIA_index.csv": "method;category;indicator;unitName;index\nEF;toxicity;CTU;CTUh;0\n",
    "A_public.csv": f"row;column;coefficient;{_UNCERTAINTY}\n0;0;1.0;;;;;\n1;1;-1.0;;;;;\n"
    "1;0;0.5;normal;0.04;;;\n0;1;-0.1;lognormal;0.09;;;\n",
    "B_public.csv": f"row;column;coefficient;{_UNCERTAINTY}\n"
    "0;0;2.125;triangular;;1;2.125;4\n0;1;3.5;;;;;\n",
    "C.csv": "row;column;coefficient\n0;0;10\n",
}

PARAMETRIC = """\
process,type,flow,amount,formula,compartment,allocation,sd,category
,parameter,life,10,,,,1,
riding,product,ride,1,,,,,
,input,bike,,1 / life,,,,
,parameter,rate,2,,,,,
,emission,gas,,Rate,air,,0.1,
,parameter,yearly,,life * rate,,,,
works,product,bike,1,,,part,,
works,product,scrap,1,,,1 - part,,
works,emission,gas,,rate * yearly,air,,2,
works,parameter,rate,3,,,,,
works,parameter,part,0.75,,,,,
,factor,gas,,rate + 0.5,air,,,warming
"""
