// The ECP5 cells that LiteEth's RGMII PHY instantiates, with no delays.

module DELAYG #(parameter DEL_MODE = "", parameter DEL_VALUE = 0) (input A, output Z);
    assign Z = A;
endmodule

// Q0 is D at a rising edge, and Q1 is D at the falling edge after it.
module IDDRX1F (input D, input SCLK, output reg Q0, output reg Q1);
    reg at_rise, at_fall;
    always @(negedge SCLK) at_fall <= D;
    always @(posedge SCLK) {at_rise, Q0, Q1} <= {D, at_rise, at_fall};
endmodule

// Q is D0 from a rising edge, and D1 from the falling edge after it.
module ODDRX1F (input D0, input D1, input SCLK, output Q);
    reg first, second;
    always @(posedge SCLK) {first, second} <= {D0, D1};
    assign Q = SCLK ? first : second;
endmodule

// A flip-flop with an asynchronous preset.
module FD1S3BX (input D, input CK, input PD, output reg Q);
    initial Q = 1;
    always @(posedge CK or posedge PD) Q <= PD ? 1'b1 : D;
endmodule
