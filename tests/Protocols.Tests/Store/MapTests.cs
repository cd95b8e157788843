using CsCheck;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class MapTests
{
    /// <summary>The points are all equal, as in an ordered kind, or crowded at one end, or spread as hashes are.</summary>
    [Theory]
    [InlineData(0UL)]
    [InlineData(1UL)]
    [InlineData(ulong.MaxValue / 60)]
    public void A_sorted_map_agrees_with_a_sorted_dictionary(ulong spacing) => Gen.Int.Sample(
        seed =>
        {
            var (random, map, model) =
                (new Random(seed), new SortedMap<int>(spacing * 3, spacing * 30), new SortedDictionary<Position, int>());
            for (var i = 0; i < 6000; i++)
            {
                var position = new Position(spacing * (ulong)random.Next(40), $"{random.Next(spacing == 0 ? 2000 : 50)}");
                if (random.Next(1000) == 0)
                {
                    var range = new KeyRange(
                        position, random.Next(4) == 0 ? null : new Position(position.Point + 1 + (spacing * (ulong)random.Next(19))));
                    Assert.Equal(model.Keys.Where(range.Contains), map.Within(range).Select(slot => slot.Position));
                    Assert.Equal(model.Keys.Count(range.Contains), map.CountWithin(range));
                    map.Remove(range);
                    model.Keys.Where(range.Contains).ToList().ForEach(key => model.Remove(key));
                }
                else if (random.Next(4) == 0)
                {
                    Assert.Equal(model.Remove(position), map.Remove(position, out _));
                }
                else
                {
                    Assert.Equal(model.ContainsKey(position), map.Set(position, i, out _));
                    model[position] = i;
                }
            }

            Assert.Equal(model, map.Within(KeyRange.All).Select(slot => KeyValuePair.Create(slot.Position, slot.Value)));
            Assert.Equal(model.Count, map.CountWithin(KeyRange.All));
        },
        iter: 5);
}
