using CsCheck;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class PackingTests
{
    private static readonly string[] Keys = ["k", "ключ", "🔑", new('€', 341)];
    private static readonly Gen<string> Key = Gen.Int[0, 3].Select(index => Keys[index]);
    private static readonly Gen<byte[]?> Value = Gen.Byte.Array[0, 300].Null();
    private static readonly Gen<long> Number = Gen.OneOf(Gen.Long[0, 3], Gen.Long[0, long.MaxValue], Gen.Const(long.MaxValue));
    private static readonly Gen<RequestId> Id = Gen.Select(Gen.Long, Number, (writer, number) => new RequestId(writer, number));

    [Fact]
    public void Writes_come_back_as_they_were() => Gen.Select(Gen.Bool, Key, Value, Number.Nullable(), Id, Number, Number,
        (isPut, key, value, version, id, ttl, deadline) =>
            new Operation(isPut ? OperationKind.Put : OperationKind.Delete, key, value, version, id)
            {
                TtlMilliseconds = ttl,
                ExpiresAt = deadline,
            })
        .Array[0, 20].Sample(sent => Assert.Equal(
            sent.Select(Comparable), Packing.UnpackOperations(Packing.Pack(sent)).Select(Comparable)));

    [Fact]
    public void Answers_come_back_as_they_were_with_their_owners() => Gen.Select(Gen.Enum<Verdict>(), Number, Value, Number, Gen.Bool,
        (verdict, version, value, ttl, hasOwner) =>
            new Answer(verdict, version, value, hasOwner ? new Ownership(KeyRange.All, new HostId(7)) : null) { TtlMilliseconds = ttl })
        .Array[0, 20].Sample(answers =>
        {
            var sent = new AnswerBatch { Answers = answers };
            var got = new AnswerBatch { Packed = sent.Packed, Owners = sent.Owners };
            Assert.Equal(answers.Select(Comparable), got.Answers.Select(Comparable));
        });

    [Fact]
    public void A_round_is_packed_once_and_takes_little_more_than_its_keys_and_values()
    {
        var write = new Mutation(Position.Hashed("colour"), new byte[100], Verdict.Done, 1L << 50, new RequestId(-5, 1000));
        var round = new WriteRound { Mutations = [.. Enumerable.Repeat(write, 100)] };

        Assert.Same(round.Packed, round.Packed);
        Assert.InRange(round.Packed.Length, 100 * 106, 100 * 140);
        Assert.All(new WriteRound { Packed = round.Packed }.Mutations, got =>
            Assert.Equal((write with { Value = null }, 100), (got with { Value = null }, got.Value?.Length)));
    }

    private static (Operation, string?) Comparable(Operation operation) => (operation with { Value = null }, Hex(operation.Value));

    private static (Answer, string?) Comparable(Answer answer) => (answer with { Value = null }, Hex(answer.Value));

    private static string? Hex(byte[]? value) => value is null ? null : Convert.ToHexString(value);
}
